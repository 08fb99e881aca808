description: A simulated robot drives over all of a mapped floor, and draws route.png
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
nodes:
  hardware:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  base:
    use: base_control
    params: {margin: 0.01}   # the usual one would leave a strip along every wall
    inputs:
      autonomous: follower.command
      scan: hardware.scan
      encoders: hardware.encoders
  mission:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}"}
  localizer:
    use: ParticleLocalizer
    thread: true
    inputs:
      map: mission.map
      set_pose: mission.initial_pose
      scan: hardware.scan
      odometry: base.odometry
  planner:
    use: CoveragePlanner
    thread: true
    inputs: {map: mission.map, pose: localizer.pose, scan: hardware.scan, follow: follower.follow}
  surroundings:
    use: LocalMap
    params: {size: 2}
    inputs: {scan: hardware.scan, odometry: base.odometry}
  follower:
    use: SweepFollower
    params: {heading_tolerance: 4}   # more than pi, so any heading will do
    inputs: {pose: localizer.live_pose, odometry: base.odometry, obstacles: surroundings.obstacles}
  trajectory:
    use: TrajectoryWriter
    inputs: {pose: localizer.pose}
  picture:
    use: RoutePicture
    params: {border: 100}
    inputs: {map: mission.map, pose: localizer.pose, obstacles: planner.obstacles}
