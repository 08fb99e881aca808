description: Send a live camera's pictures to the laptop, and filter them there
params:
  device: null             # a number, a path in /dev or a URL; without it, the first camera
  calibration: null        # the camera's calibration file
  filter: Edges            # Edges, Threshold, Blur or Morphology
  colour: null             # [red, green, blue] of the blobs to find
  address: 127.0.0.1       # the robot's address
  port: 7400               # the port on which the robot listens
hosts:
  robot: {address: "${address}:${port}"}
  laptop: {}
nodes:
  camera:
    use: Camera
    host: robot
    params: {device: "${device}", calibration: "${calibration}"}
  vision:
    use: picture_filters
    host: laptop
    params: {filter: "${filter}", colour: "${colour}"}
    inputs:
      image: camera.image
