description: A simulated robot maps an unknown building with SLAM, and returns to its start
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses, and it is the map's origin
  obstacles: null          # more for the simulator: [[x, y, radius], ...]
  tree: trees/explore.xml  # a behavior tree, in BehaviorTree.CPP's XML
  follower: PurePursuit    # or DynamicWindow
  address: 127.0.0.1       # where the host `robot` listens
  port: 7400               # the port on which the host `robot` listens
hosts:
  robot: {address: "${address}:${port}"}
  laptop: {}
nodes:
  hardware:
    use: simulated_hardware
    host: robot
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  base:
    use: base_control
    host: robot
    inputs:
      autonomous: [exploration.follow_command, exploration.recovery_command]
      scan: hardware.scan
      encoders: hardware.encoders
  dropouts:
    use: DropoutFilter
    host: laptop
    inputs:
      scan: hardware.scan
  slam:
    use: lidar_slam
    host: laptop
    # Beams with no return clear floor, or a hall wider than the lidar's range never opens.
    params: {initial_pose: "${start}", period: 2, no_return_range: 5}
    inputs:
      scan: dropouts.filtered
      odometry: base.odometry
  exploration:
    use: exploration
    host: laptop
    params: {tree: "${tree}", follower: "${follower}"}
    inputs:
      map: slam.map
      pose: slam.pose
      live_pose: slam.live_pose
      scan: hardware.scan
      odometry: base.odometry
  picture:
    use: RoutePicture
    host: laptop
    params: {border: 100}
    inputs:
      map: slam.map
      pose: slam.pose
