description: A simulated robot drives to a lamp by reflex, round what is in its way, and draws route.png
params:
  world: posts               # a ROS map's YAML file, or a built-in world; it cannot leave `trap`
  start: null                # [x, y, heading]; without it, the world chooses
  goal: null                 # [x, y, 0] of the lamp; without it, the world chooses
  obstacles: null            # more for the simulator: [[x, y, radius], ...]
  avoider: ObstacleSteering  # or BraitenbergAvoider, with the Blender
  arbiter: Subsumption       # or Blender
  duration: 120              # seconds, if it does not get there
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
  avoid:
    use: ${avoider}
    inputs:
      scan: hardware.scan
  seek:
    use: LightFollower
    inputs:
      light: photocells.light
  arbiter:
    use: ${arbiter}
    inputs:
      first: avoid.command
      second: seek.command
  base:
    use: base_control
    inputs:
      autonomous: arbiter.command
      scan: hardware.scan
      encoders: hardware.encoders
  world:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  trial:
    use: Trial
    params: {duration: "${duration}"}
    inputs:
      truth: hardware.truth
      goal: world.goal
  picture:
    use: RoutePicture
    inputs:
      map: world.map
      goal: world.goal
      pose: hardware.truth
