description: A simulated robot with a camera that localizes from markers and drives to a goal
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading] at which the robot starts; without it, the world chooses
  goal: null               # [x, y, heading] to drive to; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  markers: null            # [[id, x, y, heading], ...] of the markers; without it, they line the walls
  spacing: 1.0             # metres between the markers that line the walls
outputs:
  image: camera.image
  markers: detector.markers
  pose: localizer.pose
  odometry: base.odometry
  truth: hardware.truth
nodes:
  hardware:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  base:
    use: base_control
    inputs:
      autonomous: [navigation.follow_command, navigation.recovery_command]
      scan: hardware.scan
      encoders: hardware.encoders
  camera:
    use: SimulatedCamera
    thread: true
    params:
      world: ${world}
      obstacles: ${obstacles}
      markers: ${markers}
      marker_spacing: ${spacing}
    inputs:
      truth: hardware.truth
  mission:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  detector:
    use: MarkerDetector
    thread: true
    inputs:
      image: camera.image
  localizer:
    use: LandmarkLocalizer
    params:
      position_noise: 0.03
      heading_noise: 0.04
      range_noise: 0.01
      range_noise_per_metre: 0.015
      bearing_noise: 0.005
    inputs:
      map: camera.marker_map
      set_pose: mission.initial_pose
      landmarks: detector.landmarks
      odometry: base.odometry
  navigation:                # the lidar keeps it clear of things, and plays no part in the pose
    use: navigation
    inputs:
      destination: mission.goal
      map: mission.map
      pose: localizer.pose
      live_pose: localizer.live_pose
      scan: hardware.scan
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
