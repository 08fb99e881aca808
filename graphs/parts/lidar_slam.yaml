description: Localize and map at once from scans and odometry, and write trajectory.tum and map.yaml
params:
  initial_pose: null       # [x, y, heading] of the first scan on the map; without it, the origin
  resolution: null         # metres: a cell's side
  max_range: null          # metres, beyond which echoes are neither matched nor drawn
  no_return_range: null    # metres that a beam with no return clears
  period: null             # seconds between maps
  name: null               # among several robots: it then writes map-NAME.yaml and trajectory-NAME.tum
inputs:
  scan: tracker.scan
  odometry: tracker.odometry
outputs:
  pose: corrector.pose
  live_pose: corrector.live_pose
  map: mapper.map
nodes:
  tracker:
    use: ScanTracker
    params: {initial_pose: "${initial_pose}", max_range: "${max_range}"}
  mapper:
    use: GraphMapper
    thread: true
    params:
      resolution: ${resolution}
      max_range: ${max_range}
      no_return_range: ${no_return_range}
      period: ${period}
      name: ${name}
    inputs:
      keyframe: tracker.keyframe
  corrector:
    use: PoseCorrector
    inputs:
      correction: mapper.correction
      tracked: tracker.pose
      live_tracked: tracker.live_pose
  map_writer:
    use: MapWriter
    params: {name: "${name}"}
    inputs:
      map: mapper.map
