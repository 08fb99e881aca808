description: A simulated robot follows walls, or roams between them, by reflex, and draws route.png
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses
  obstacles: null          # more for the simulator: [[x, y, radius], ...]
  behavior: WallFollower   # or BraitenbergAvoider, or any node from `scan` to `command`
  duration: 120            # seconds for which it drives
nodes:
  hardware:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  base:
    use: base_control
    inputs:
      autonomous: pilot.command
      scan: hardware.scan
      encoders: hardware.encoders
  pilot:
    use: ${behavior}
    inputs:
      scan: hardware.scan
  trial:
    use: Trial
    params: {duration: "${duration}"}
    inputs:
      truth: hardware.truth
  world:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}"}
  picture:
    use: RoutePicture
    inputs:
      map: world.map
      pose: hardware.truth
