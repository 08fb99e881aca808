description: A simulated robot follows walls, and finds depth and points with two cameras
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading] at which the robot starts; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  duration: 20             # seconds that the run lasts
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
    use: WallFollower
    inputs:
      scan: hardware.scan
  trial:
    use: Trial
    params: {duration: "${duration}"}
    inputs:
      truth: hardware.truth
  left:
    use: SimulatedCamera
    thread: true
    params: {world: "${world}", obstacles: "${obstacles}", period: 1, mount: [0, 0.04, 0.35, 0.1]}
    inputs:
      truth: hardware.truth
  right:
    use: SimulatedCamera
    thread: true
    params: {world: "${world}", obstacles: "${obstacles}", period: 1, mount: [0, -0.04, 0.35, 0.1]}
    inputs:
      truth: hardware.truth
  stereo:
    use: StereoMatcher
    thread: true
    params: {min_depth: 0.35}
    inputs:
      left: left.image
      right: right.image
  points:
    use: DepthToPoints
    thread: true
    inputs:
      depth: stereo.depth
      image: left.image
  pictures:
    use: PictureWriter
    thread: true
    inputs:
      image: left.image
  depths:
    use: PictureWriter
    thread: true
    params: {name: depth}
    inputs:
      depth: stereo.depth
