description: A simulated robot follows walls by a learned network, and draws route.png
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]
  obstacles: null          # more for the simulator: [[x, y, radius], ...]
  model: null              # from `flow train`; without it, one that learned from WallFollower
  teacher: WallFollower    # it only says what it would do, for `flow train` to learn more from
  driver: pilot            # who drives: pilot, which is the network, or teacher
  duration: 120            # seconds for which it drives
nodes:
  pilot:
    use: learned_controller
    params: {model: "${model}"}
    inputs: {scan: hardware.scan}
  teacher:
    use: ${teacher}
    inputs: {scan: hardware.scan}
  base:
    use: base_control
    inputs: {autonomous: "${driver}.command", scan: hardware.scan, encoders: hardware.encoders}
  hardware:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs: {efforts: base.efforts}
  trial:
    use: Trial
    params: {duration: "${duration}"}
    inputs: {truth: hardware.truth}
  world:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}"}
  picture:
    use: RoutePicture
    inputs: {map: world.map, pose: hardware.truth}
