description: A simulated robot localizes, plans and drives to a goal, and draws route.png
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses
  goal: null               # [x, y, heading]; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  tree: trees/navigate.xml # BehaviorTree.CPP's XML, format 3 or 4
  localizer: ParticleLocalizer # or MarkovLocalizer, PlaceLocalizer, BeamLocalizer, WallLocalizer
  planner: GridPlanner     # or another planner, such as DStarLitePlanner or TopologicalPlanner
  follower: PurePursuit    # or DynamicWindow
  local_map: LocalMap      # or ObstacleTracker, to give way to what moves
  ends_run: true           # false waits for the next destination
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
      autonomous: [navigation.follow_command, navigation.recovery_command]
      scan: hardware.scan
      encoders: hardware.encoders
  mission:
    use: WorldMap
    host: laptop
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  localizer:
    use: ${localizer}
    host: laptop
    thread: true
    inputs:
      map: mission.map
      set_pose: mission.initial_pose
      scan: hardware.scan
      odometry: base.odometry
  navigation:
    use: navigation
    host: laptop
    params:
      tree: ${tree}
      planner: ${planner}
      follower: ${follower}
      local_map: ${local_map}
      ends_run: ${ends_run}
    inputs:
      destination: mission.goal
      map: mission.map
      pose: localizer.pose
      live_pose: localizer.live_pose
      scan: hardware.scan
      odometry: base.odometry
  trajectory:
    use: TrajectoryWriter
    host: laptop
    inputs:
      pose: localizer.pose
  picture:
    use: RoutePicture
    host: laptop
    inputs:
      map: mission.map
      goal: mission.goal
      pose: localizer.pose
      path: navigation.path
      obstacles: navigation.obstacles
