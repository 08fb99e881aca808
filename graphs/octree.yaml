description: Draw an octree from point clouds with known poses. Writes map.bt, and map.yaml in 2D.
params:
  clouds: null             # a scan log, a PLY file, or a folder of them
  poses: null              # a file with a pose for each cloud, unless a scan log has its own
  resolution: null         # metres
  max_range: null          # metres
  low: null                # the heights in metres between which map.yaml shows obstacles
  high: null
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
