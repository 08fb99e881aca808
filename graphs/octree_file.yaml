description: Turn an OctoMap .bt file into map.yaml for the 2D planners, and a cloud to look at.
params:
  map: null                # the .bt file
  low: null                # the heights in metres between which map.yaml shows obstacles
  high: null
nodes:
  file:
    use: OctreeFile
    params: {path: "${map}", low: "${low}", high: "${high}", ends_run: true}
  map_writer:
    use: MapWriter
    inputs:
      map: file.map
