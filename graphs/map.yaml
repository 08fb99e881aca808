description: Draw a map and a trajectory from a laser log's own poses.
params:
  log: null                # a CARMEN log or a ROS bag
  scan_topic: null         # which topic of a bag holds the scans, if several could
  odometry_topic: null     # which topic of a bag holds the odometry, if several could
  method: OccupancyMapper  # or QuadtreeMapper
nodes:
  player:
    use: LogPlayer
    params:
      path: ${log}
      scan_topic: ${scan_topic}
      odometry_topic: ${odometry_topic}
  localizer:
    use: OdometryLocalizer
    inputs:
      scan: player.scan
      odometry: player.odometry
  mapper:
    use: ${method}
    inputs:
      scan: player.scan
      pose: localizer.pose
  map_writer:
    use: MapWriter
    inputs:
      map: mapper.map
  trajectory:
    use: TrajectoryWriter
    inputs:
      pose: localizer.pose
