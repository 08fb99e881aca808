description: Turn an OctoMap .bt file into map.yaml for the 2D planners, and a cloud to look at.
params:
  map: null                # the .bt file
  low: null                # metres up the z axis, from which map.yaml shows obstacles
  high: null               # metres up the z axis, up to which map.yaml shows obstacles
nodes:
  file:
    use: OctreeFile
    params: {path: "${map}", low: "${low}", high: "${high}", ends_run: true}
  map_writer:
    use: MapWriter
    inputs:
      map: file.map
