description: A simulated car drives to a goal's place and heading, reversing where it must
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses
  goal: null               # [x, y, heading]; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  wheelbase: 0.2           # metres between the front and rear axles
  max_steering: 0.6        # the steering's lock to either side (rad)
  tree: trees/park.xml     # a behavior tree, in BehaviorTree.CPP's XML
  ends_run: true           # false waits for the next destination
nodes:
  hardware:
    use: simulated_hardware
    params:
      world: ${world}
      start: ${start}
      obstacles: ${obstacles}
      drive: ackermann
      wheelbase: ${wheelbase}
      max_steering: ${max_steering}
    inputs:
      efforts: base.efforts
  base:
    use: base_control
    params: {drive: ackermann, wheelbase: "${wheelbase}", max_steering: "${max_steering}"}
    inputs:
      autonomous: [follower.command, manoeuvres.command]
      scan: hardware.scan
      encoders: hardware.encoders
  mission:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  localizer:
    use: ParticleLocalizer
    thread: true
    inputs:
      map: mission.map
      set_pose: mission.initial_pose
      scan: hardware.scan
      odometry: base.odometry
  surroundings:
    use: LocalMap
    inputs: {scan: hardware.scan, odometry: base.odometry}
  planner:
    use: CarPlanner
    thread: true
    params: {wheelbase: "${wheelbase}", max_steering: "${max_steering}"}
    inputs: {map: mission.map, pose: localizer.pose, scan: hardware.scan}
  follower:
    use: CarFollower
    params: {wheelbase: "${wheelbase}", max_steering: "${max_steering}"}
    inputs: {pose: localizer.live_pose, odometry: base.odometry, obstacles: surroundings.obstacles}
  manoeuvres:
    use: Manoeuvres
    inputs: {odometry: base.odometry, obstacles: surroundings.obstacles}
  tree:
    use: BehaviorTree
    params: {tree: "${tree}", ends_run: "${ends_run}", period: 0.1}
    inputs:
      destination: mission.goal
      pose: localizer.pose
      plan: planner.plan
      follow: follower.follow
      straight: manoeuvres.straight
      clear_global: planner.clear
      clear_local: surroundings.clear
  trajectory:
    use: TrajectoryWriter
    inputs: {pose: localizer.pose}
  picture:
    use: RoutePicture
    inputs:
      map: mission.map
      goal: mission.goal
      pose: localizer.pose
      path: planner.path
      obstacles: planner.obstacles
