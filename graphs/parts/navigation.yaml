description: Plan and drive to each destination on a map, under a behavior tree
params:
  tree: ../trees/navigate.xml   # BehaviorTree.CPP's XML, format 3 or 4
  planner: GridPlanner          # or another component with its ports, `radius` and `allow_unknown`
  follower: PurePursuit         # or DynamicWindow
  local_map: LocalMap           # or ObstacleTracker, with which followers give way to what moves
  radius: 0.15                  # the robot's radius (m)
  max_speed: 0.5                # the top speed along a path (m/s)
  allow_unknown: false          # true lets paths cross what a growing map does not show yet
  ends_run: true                # false waits for the next destination
inputs:
  destination: tree.destination
  map: planner.map
  pose: [planner.pose, tree.pose]
  live_pose: follower.pose
  scan: [planner.scan, surroundings.scan]
  odometry: [surroundings.odometry, follower.odometry, manoeuvres.odometry, tree.odometry]
outputs:
  follow_command: follower.command
  recovery_command: manoeuvres.command
  path: planner.path
  obstacles: planner.obstacles
  state: tree.state
  go: tree.go                   # an action, for a caller that wants to hear of the arrival
nodes:
  surroundings:
    use: ${local_map}
  planner:
    use: ${planner}
    thread: true
    params: {radius: "${radius}", allow_unknown: "${allow_unknown}"}
  follower:
    use: ${follower}
    params: {radius: "${radius}", max_speed: "${max_speed}"}
    inputs:
      obstacles: surroundings.obstacles
  manoeuvres:
    use: Manoeuvres
    params: {radius: "${radius}", max_speed: "${max_speed}"}
    inputs:
      obstacles: surroundings.obstacles
  tree:
    use: BehaviorTree
    params: {tree: "${tree}", ends_run: "${ends_run}", period: 0.1}
    inputs:
      plan: planner.plan
      follow: follower.follow
      turn: manoeuvres.turn
      straight: manoeuvres.straight
      clear_global: planner.clear
      clear_local: surroundings.clear
