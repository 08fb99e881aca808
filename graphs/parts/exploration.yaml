description: Drive to the frontiers of a growing map until none is left, and return to the start
params:
  tree: ../trees/explore.xml    # a behavior tree, in BehaviorTree.CPP's XML
  follower: PurePursuit         # or DynamicWindow
  radius: 0.15                  # the robot's, in metres
  margin: 0.04                  # the least metres between the body and an obstacle
  max_speed: 0.5                # metres a second
inputs:
  map: [frontiers.map, planner.map]
  pose: [frontiers.pose, planner.pose, tree.pose]
  live_pose: follower.pose
  scan: [planner.scan, surroundings.scan]
  odometry: [surroundings.odometry, follower.odometry, manoeuvres.odometry, tree.odometry]
outputs:
  follow_command: follower.command
  recovery_command: manoeuvres.command
  goal: frontiers.goal
  path: planner.path
  obstacles: planner.obstacles
  structure: tree.structure
  state: tree.state
nodes:
  frontiers:
    use: FrontierFinder
    thread: true
    params: {radius: "${radius}", margin: "${margin}"}
    inputs: {obstacles: planner.obstacles}
  planner:
    use: GridPlanner
    thread: true
    params: {radius: "${radius}", margin: "${margin}"}
  surroundings:
    use: LocalMap
  follower:
    use: ${follower}
    params: {radius: "${radius}", max_speed: "${max_speed}"}
    inputs: {obstacles: surroundings.obstacles}
  manoeuvres:
    use: Manoeuvres
    params: {radius: "${radius}", max_speed: "${max_speed}"}
    inputs: {obstacles: surroundings.obstacles}
  tree:
    use: ExplorationTree
    params: {tree: "${tree}", period: 0.1}
    inputs:
      choose: frontiers.choose
      plan: planner.plan
      follow: follower.follow
      turn: manoeuvres.turn
      straight: manoeuvres.straight
      clear_global: planner.clear
      clear_local: surroundings.clear
