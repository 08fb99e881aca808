description: A simulated robot draws a map from the floor that its camera sees, and places red obstacles
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading] at which the robot starts; without it, the world chooses
  goal: null               # [x, y, heading] to drive to; without it, the world chooses
  obstacles: null          # what the map lacks, which the camera sees in red: [[x, y, radius], ...]
nodes:
  robot:
    use: marker_robot
    params: {world: "${world}", start: "${start}", goal: "${goal}", obstacles: "${obstacles}"}
  floor:
    use: FloorScanner
    thread: true
    inputs:
      image: robot.image
      odometry: robot.odometry
  mapper:
    use: OccupancyMapper
    params: {no_return_range: 3}
    inputs:
      scan: floor.scan
      pose: robot.pose
  map_writer:
    use: MapWriter
    inputs:
      map: mapper.map
  blobs:
    use: BlobDetector
    thread: true
    inputs:
      image: robot.image
  locator:
    use: BlobLocator
    inputs:
      blobs: blobs.blobs
  pictures:
    use: PictureWriter
    thread: true
    inputs:
      image: robot.image
      blobs: blobs.blobs
