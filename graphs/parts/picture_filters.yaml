description: Filter a camera's pictures, find colour blobs in them, and save some of each to look at
params:
  filter: Edges            # Edges, Threshold, Blur or Morphology
  colour: null             # [red, green, blue] of the blobs to find
  period: 1.0              # seconds between the pictures that are saved
inputs:
  image: [filter.image, blobs.image, pictures.image]
outputs:
  filtered: filter.filtered
  blobs: blobs.blobs
nodes:
  filter:
    use: ${filter}
    thread: true
  blobs:
    use: BlobDetector
    thread: true
    params: {colour: "${colour}"}
  pictures:
    use: PictureWriter
    thread: true
    params: {period: "${period}"}
    inputs:
      blobs: blobs.blobs
  results:
    use: PictureWriter
    thread: true
    params: {name: filtered, period: "${period}"}
    inputs:
      image: filter.filtered
