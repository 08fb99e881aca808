description: Turn a raw laser log into a map and a trajectory, with loops closed.
params:
  log: null                # a CARMEN log or a ROS bag
  scan_topic: null         # which topic of a bag holds the scans, if several could
  odometry_topic: null     # which topic of a bag holds the odometry, if several could
  start: null              # [x, y, heading] of the first scan on the map; without it, the origin
nodes:
  player:
    use: LogPlayer
    params:
      path: ${log}
      scan_topic: ${scan_topic}
      odometry_topic: ${odometry_topic}
  slam:
    use: lidar_slam
    params: {initial_pose: "${start}", period: 5}
    inputs:
      scan: {from: player.scan, keep: all}
      odometry: {from: player.odometry, keep: all}
