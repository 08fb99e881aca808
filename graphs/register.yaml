description: Lay point clouds on each other by ICP. Writes trajectory.tum and cloud.ply, or map.bt.
params:
  clouds: null             # a folder of PLY files, or a scan log
  poses: null              # a file of rough poses, which are then refined
  metric: plane            # what ICP measures to: plane or point
  voxel: null              # metres to which ICP thins the clouds
  method: CloudMapper      # the mapper: CloudMapper or OctreeMapper
  resolution: null         # metres: a voxel's side in the map
nodes:
  player:
    use: CloudPlayer
    params: {path: "${clouds}", poses: "${poses}"}
  odometry:
    use: CloudOdometry
    params: {metric: "${metric}", voxel: "${voxel}"}
    inputs:
      cloud: player.cloud
  trajectory:
    use: SensorTrajectoryWriter
    inputs:
      pose: odometry.pose
  mapper:
    use: ${method}
    params: {resolution: "${resolution}"}
    inputs:
      cloud: odometry.placed
  finder:
    use: PlaneFinder
    inputs:
      cloud: mapper.points
