description: Turn a laser log into a topological map, places.txt, and draw it as places.png
params:
  log: null                # a CARMEN log or a ROS bag
  scan_topic: null         # which topic of a bag holds the scans, if several could
  odometry_topic: null     # which topic of a bag holds the odometry, if several could
  start: null              # [x, y, heading] of the first scan; without it, the origin
nodes:
  player:
    use: LogPlayer
    params: {path: "${log}", scan_topic: "${scan_topic}", odometry_topic: "${odometry_topic}"}
  tracker:
    use: ScanTracker
    params: {initial_pose: "${start}"}
    inputs:
      scan: {from: player.scan, keep: all}
      odometry: {from: player.odometry, keep: all}
  mapper:
    use: PlaceMapper
    params: {relax: true, period: 60}
    inputs:
      scan: {from: player.scan, keep: all}
      pose: {from: tracker.pose, keep: all}
