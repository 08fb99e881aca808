description: A real robot localizes, plans and drives to a goal, from a Pi and a laptop
params:
  lidar: RPLidar           # or LD06, Hokuyo
  lidar_port: null         # a path, a name in /dev/serial/by-id, or a USB id such as 10c4:ea60
  lidar_mount: null        # [x, y, heading] on the base
  base: ArduinoBridge      # or Create2, HBridge
  base_port: null
  radius: 0.15             # a Create 2 has 0.17,
  track: 0.24              # 0.235,
  wheel_radius: 0.035      # 0.036
  counts_per_turn: 1440    # and 508.8
  max_speed: 0.3
  localization: known_map  # or new_map, for SLAM
  map: null                # a ROS map's YAML file, for known_map
  allow_unknown: false     # true lets paths cross what the map does not show
  start: null              # [x, y, heading]
  goal: null               # without one, it waits for a message on navigation.destination
  ends_run: true           # false waits for the next destination
  tree: trees/navigate.xml # BehaviorTree.CPP's XML, format 3 or 4
  follower: PurePursuit    # or DynamicWindow
  address: 127.0.0.1       # the Pi's
  port: 7400
hosts:
  robot: {address: "${address}:${port}"}
  laptop: {}
nodes:
  hardware:
    use: real_hardware
    host: robot
    params:
      lidar: ${lidar}
      lidar_port: ${lidar_port}
      lidar_mount: ${lidar_mount}
      base: ${base}
      base_port: ${base_port}
    inputs:
      efforts: base.efforts
      wheel_speeds: base.wheel_speeds
  base:
    use: base_control
    host: robot
    params:
      radius: ${radius}
      track: ${track}
      wheel_radius: ${wheel_radius}
      counts_per_turn: ${counts_per_turn}
      max_speed: ${max_speed}
      odometry_period: 0.05  # every third reading, which spares the Pi
    inputs:
      autonomous: [navigation.follow_command, navigation.recovery_command]
      scan: hardware.scan
      encoders: hardware.encoders
  mission:
    use: FixedGoal
    host: laptop
    params: {pose: "${goal}"}
  localizer:
    use: ${localization}
    host: laptop
    params: {map: "${map}", start: "${start}"}
    inputs:
      scan: hardware.scan
      odometry: base.odometry
  navigation:
    use: navigation
    host: laptop
    params:
      tree: ${tree}
      follower: ${follower}
      radius: ${radius}
      max_speed: ${max_speed}
      allow_unknown: ${allow_unknown}
      ends_run: ${ends_run}
    inputs:
      destination: mission.goal
      map: localizer.map
      pose: localizer.pose
      live_pose: localizer.live_pose
      scan: hardware.scan
      odometry: base.odometry
  picture:
    use: RoutePicture
    host: laptop
    inputs:
      map: localizer.map
      goal: mission.goal
      pose: localizer.pose
      path: navigation.path
      obstacles: navigation.obstacles
