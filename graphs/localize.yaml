description: Localize a laser log on a ROS map, and write trajectory.tum
params:
  log: null                # a CARMEN log or a ROS bag
  scan_topic: null         # which topic of a bag holds the scans, if several could
  odometry_topic: null     # which topic of a bag holds the odometry, if several could
  map: null                # a ROS map's YAML file
  start: null              # [x, y, heading]; without it, the whole map is searched
  localizer: ParticleLocalizer   # or WallLocalizer, which needs `start`
  speed: 1                 # for --host and --split, which cannot be --fast; .inf is flat out
  address: 127.0.0.1       # where the host `robot` listens
  port: 7400               # the port on which the host `robot` listens
hosts:
  robot: {address: "${address}:${port}"}
  laptop: {}
nodes:
  player:
    use: LogPlayer
    host: robot
    params:
      path: ${log}
      speed: ${speed}
      scan_topic: ${scan_topic}
      odometry_topic: ${odometry_topic}
  map:
    use: MapFile
    host: laptop
    params: {path: "${map}"}
  localizer:
    use: ${localizer}
    host: laptop
    params: {initial_pose: "${start}"}
    inputs:
      map: map.map
      odometry: {from: player.odometry, keep: all}
      scan: {from: player.scan, keep: all}
  trajectory:
    use: TrajectoryWriter
    host: laptop
    inputs:
      pose: {from: localizer.pose, keep: all}
