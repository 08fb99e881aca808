description: Draw an octree from point clouds with known poses. Writes map.bt, and map.yaml in 2D.
params:
  clouds: null             # a scan log, a PLY file, or a folder of them
  poses: null              # a file with a pose for each cloud, unless a scan log has its own
  resolution: null         # metres: a voxel's side in the map
  max_range: null          # metres from the sensor, beyond which nothing is drawn
  low: null                # metres up the z axis, from which map.yaml shows obstacles
  high: null               # metres up the z axis, up to which map.yaml shows obstacles
nodes:
  player:
    use: CloudPlayer
    params: {path: "${clouds}", poses: "${poses}"}
  mapper:
    use: OctreeMapper
    params:
      resolution: ${resolution}
      max_range: ${max_range}
      low: ${low}
      high: ${high}
    inputs:
      cloud: player.cloud
  map_writer:
    use: MapWriter
    inputs:
      map: mapper.map
