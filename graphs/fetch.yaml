description: A simulated robot plans errands from PDDL, replans when one fails, and writes mission.txt
params:
  world: office            # a ROS map's YAML file, or a built-in world. Give `places` with it
  start: null              # [x, y, heading]
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  domain: missions/fetch.pddl     # a PDDL domain with the actions drive, pick and drop
  problem: missions/errands.pddl  # a PDDL problem: what is believed, and the goal
  places:                  # [x, y, heading] for each place of the problem
    reception: [3.0, 1.0, 0.0]
    lab: [6.5, 1.7, 0.0]
    kitchen: [1.6, 6.2, 1.57]
    desk: [8.2, 6.3, 0.0]
  items: {parcel: reception, mug: kitchen}   # where each truly lies: a place, or [x, y]
  driver: navigation       # or direct, which plans no path and needs open floor, as in hall
nodes:
  mission:
    use: MissionPlanner
    thread: true
    params:
      domain: ${domain}
      problem: ${problem}
      places: ${places}
      drives: {drive: to}
      on_failure:
        drive: (shut ?to) (not (at ?from)) (at elsewhere)
        pick: (not (expected ?item ?place))
    inputs:
      go: ${driver}.go
      perform: carrier.perform
  carrier:
    use: SimulatedCarrier
    params: {items: "${items}", places: "${places}"}
    inputs:
      truth: hardware.truth
  hardware:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  base:
    use: base_control
    inputs:
      autonomous: [navigation.follow_command, navigation.recovery_command, direct.command]
      scan: hardware.scan
      encoders: hardware.encoders
  world:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}"}
  localizer:
    use: ParticleLocalizer
    thread: true
    inputs:
      map: world.map
      set_pose: world.initial_pose
      scan: hardware.scan
      odometry: base.odometry
  navigation:
    use: navigation
    params: {ends_run: false}
    inputs:
      map: world.map
      pose: localizer.pose
      live_pose: localizer.live_pose
      scan: hardware.scan
      odometry: base.odometry
  direct:
    use: GoToPose
    inputs:
      pose: localizer.live_pose
      odometry: base.odometry
  picture:
    use: RoutePicture
    inputs:
      map: world.map
      pose: localizer.pose
      obstacles: navigation.obstacles
