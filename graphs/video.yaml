description: Filter a video or a folder of pictures, and find colour blobs in it
params:
  log: null                # a video, a picture, or a folder of pictures
  filter: Edges            # Edges, Threshold, Blur or Morphology
  colour: null             # [red, green, blue] of the blobs to find
  period: 0.1              # seconds between the pictures that are saved
nodes:
  camera:
    use: ImagePlayer
    params: {path: "${log}"}
  vision:
    use: picture_filters
    params: {filter: "${filter}", colour: "${colour}", period: "${period}"}
    inputs:
      image: camera.image
