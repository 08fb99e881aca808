description: A Ratslife brain that maps the maze, remembers the feeders, and plans its way to them
params:
  name: null              # the robot's: it writes map-NAME.yaml and trajectory-NAME.tum
  rest: 180               # seconds for which a feeder is empty after a meal
  speed: 0.3              # metres a second, at most
inputs:
  scan: [dropouts.scan, planner.scan, surroundings.scan]
  odometry: [slam.odometry, surroundings.odometry, follower.odometry]
  senses: forager.senses
outputs:
  command: follower.command
nodes:
  dropouts:
    use: DropoutFilter
  slam:
    use: lidar_slam
    params: {name: "${name}", period: 1, no_return_range: 5}
    inputs: {scan: dropouts.filtered}
  frontiers:
    use: FrontierFinder
    thread: true
    inputs: {map: slam.map, pose: slam.pose, obstacles: planner.obstacles}
  planner:
    use: GridPlanner
    thread: true
    inputs: {map: slam.map, pose: slam.pose}
  surroundings:
    use: LocalMap
  follower:
    use: PurePursuit
    params: {max_speed: "${speed}", heading_tolerance: 4}   # any heading will do
    inputs: {pose: slam.live_pose, obstacles: surroundings.obstacles}
  forager:
    use: Forager
    thread: true
    params: {rest: "${rest}", speed: "${speed}"}
    inputs:
      map: slam.map
      pose: slam.pose
      choose: frontiers.choose
      plan: planner.plan
      clear: planner.clear
      follow: follower.follow
