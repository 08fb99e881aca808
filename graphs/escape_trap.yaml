description: A state machine takes a simulated robot out of a U-shaped trap to a lamp, and draws route.png
params:
  world: trap                        # a ROS map's YAML file, or a built-in world
  start: null                        # [x, y, heading]; without it, the world chooses
  goal: null                         # [x, y, 0] of the lamp; without it, the world chooses
  obstacles: null                    # more for the simulator: [[x, y, radius], ...]
  machine: machines/escape_trap.yaml # a state machine's file; its behaviors seek the light and follow walls
  duration: 900                      # seconds, if the machine has not ended by then
nodes:
  hardware:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  photocells:
    use: LightSensors
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
    inputs:
      truth: hardware.truth
  seek:
    use: LightFollower
    inputs:
      light: photocells.light
  skirt:
    use: WallFollower
    inputs:
      scan: hardware.scan
  machine:
    use: StateMachine
    params: {machine: "${machine}"}
    inputs:
      first: seek.command
      second: skirt.command
      scan: hardware.scan
      light: photocells.light
      odometry: base.odometry
      bumper: hardware.bumper
  base:
    use: base_control
    inputs:
      autonomous: machine.command
      scan: hardware.scan
      encoders: hardware.encoders
  world:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  trial:
    use: Trial
    params: {duration: "${duration}", ends_at_goal: false}
    inputs:
      truth: hardware.truth
      goal: world.goal
  picture:
    use: RoutePicture
    inputs:
      map: world.map
      goal: world.goal
      pose: hardware.truth
