description: Follow a camera through a folder of RGB-D frames. Writes trajectory.tum and surface.ply.
params:
  frames: null             # a folder of colour and depth pictures. Of its poses, only the first is used
  intrinsics: null         # [fx, fy, cx, cy] in pixels, in place of a calibration file
  calibration: null        # the camera's calibration file
  depth_scale: null        # the depth files' units in a metre
  resolution: null         # metres: a voxel's side in the map
  max_depth: null          # metres, beyond which depth is ignored
  method: null             # what is matched between frames: sift or orb
nodes:
  player:
    use: RgbdPlayer
    params:
      path: ${frames}
      intrinsics: ${intrinsics}
      calibration: ${calibration}
      depth_scale: ${depth_scale}
  odometry:
    use: RgbdOdometry
    params: {method: "${method}", max_depth: "${max_depth}"}
    inputs:
      depth: player.depth
      image: player.image
  trajectory:
    use: SensorTrajectoryWriter
    inputs:
      pose: odometry.pose
  mapper:
    use: SurfaceMapper
    params: {resolution: "${resolution}", max_depth: "${max_depth}"}
    inputs:
      depth: odometry.placed
      image: player.image
