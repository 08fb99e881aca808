description: A simulated robot is not told where it starts, roams, and finds itself on the map
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading], which only the simulator is told
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  localizer: MarkovLocalizer   # MarkovLocalizer, PlaceLocalizer, BeamLocalizer or ParticleLocalizer
  duration: 60             # how long the robot roams (s)
nodes:
  robot:
    use: simulated_hardware
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}"}
    inputs:
      efforts: base.efforts
  pilot:
    use: WallFollower
    inputs:
      scan: robot.scan
  base:
    use: base_control
    inputs:
      autonomous: pilot.command
      scan: robot.scan
      encoders: robot.encoders
  floor_plan:
    use: WorldMap
    params: {world: "${world}"}
  localizer:
    use: ${localizer}
    thread: true
    inputs:
      map: floor_plan.map
      scan: robot.scan
      odometry: base.odometry
  trajectory:
    use: TrajectoryWriter
    inputs:
      pose: localizer.pose
  picture:
    use: RoutePicture
    inputs:
      map: floor_plan.map
      pose: localizer.pose
  trial:
    use: Trial
    params: {duration: "${duration}"}
    inputs:
      truth: robot.truth
