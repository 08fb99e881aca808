description: A simulated robot localizes from the ArUco markers that its camera sees, and drives to a goal
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without them, the world chooses
  goal: null
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  markers: null            # [[id, x, y, heading], ...]; without them, they line the walls
nodes:
  robot:
    use: marker_robot
    params:
      world: ${world}
      start: ${start}
      goal: ${goal}
      obstacles: ${obstacles}
      markers: ${markers}
  pictures:
    use: PictureWriter
    thread: true
    inputs:
      image: robot.image
      markers: robot.markers
