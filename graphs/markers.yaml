description: A simulated robot localizes from the ArUco markers that its camera sees, and drives to a goal
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading] at which the robot starts; without it, the world chooses
  goal: null               # [x, y, heading] to drive to; without it, the world chooses
  obstacles: null          # what the map lacks: [[x, y, radius], ...]
  markers: null            # [[id, x, y, heading], ...] of the markers; without it, they line the walls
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
