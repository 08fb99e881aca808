description: Send a live camera's pictures to the laptop, and filter them there
params:
  device: null             # a number, a path in /dev or a URL; without it, the first camera
  calibration: null
  filter: Edges            # or Threshold, Blur, Morphology
  colour: null             # of the blobs to find: [red, green, blue]
  address: 127.0.0.1
  port: 7400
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
