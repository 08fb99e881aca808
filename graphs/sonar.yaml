description: A simulated robot with eight sonars and no lidar localizes, and drives to a goal
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses
  goal: null               # [x, y, heading]; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  hint: [mission.initial_pose]   # the wire that tells the robot where it starts; [] hides that
  planner: GridPlanner     # GridPlanner, DStarLitePlanner or TopologicalPlanner
  mounts:                  # [x, y, heading] of each sonar. The cones ahead leave no gap
    - [0.12, 0, 0]
    - [0.105, 0.058, 0.5]
    - [0.105, -0.058, -0.5]
    - [0.065, 0.101, 1.0]
    - [0.065, -0.101, -1.0]
    - [0, 0.12, 1.571]
    - [0, -0.12, -1.571]
    - [-0.12, 0, 3.142]
nodes:
  hardware:
    use: simulated_hardware
    params:
      world: ${world}
      start: ${start}
      obstacles: ${obstacles}
      lidar: {beams: 0}
      sonars: {mounts: "${mounts}"}
    inputs:
      efforts: base.efforts
  nearby:
    use: SonarScan
    params: {reach: 0.6}
    inputs:
      sonar: hardware.sonar
  base:
    use: base_control
    inputs:
      autonomous: [navigation.follow_command, navigation.recovery_command]
      scan: nearby.scan
      encoders: hardware.encoders
  mission:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  localizer:
    use: BeamLocalizer
    thread: true
    inputs:
      map: mission.map
      set_pose: ${hint}
      sonar: hardware.sonar
      odometry: base.odometry
  navigation:
    use: navigation
    params: {planner: "${planner}", max_speed: 0.3}
    inputs:
      destination: mission.goal
      map: mission.map
      pose: localizer.pose
      live_pose: localizer.live_pose
      scan: nearby.scan
      odometry: base.odometry
  trajectory:
    use: TrajectoryWriter
    inputs:
      pose: localizer.pose
  picture:
    use: RoutePicture
    inputs:
      map: mission.map
      goal: mission.goal
      pose: localizer.pose
      path: navigation.path
      obstacles: navigation.obstacles
