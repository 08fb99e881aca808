description: Fuse a folder of RGB-D frames with known poses into a coloured mesh, surface.ply.
params:
  frames: null             # a folder of colour and depth pictures, with pose.txt or groundtruth.txt
  intrinsics: null         # [fx, fy, cx, cy] in pixels, in place of a calibration file
  calibration: null        # the camera's calibration file
  depth_scale: null        # the depth files' units in a metre
  resolution: null         # metres: a voxel's side in the map
  max_depth: null          # metres, beyond which depth is ignored
nodes:
  player:
    use: RgbdPlayer
    params:
      path: ${frames}
      intrinsics: ${intrinsics}
      calibration: ${calibration}
      depth_scale: ${depth_scale}
  mapper:
    use: SurfaceMapper
    params: {resolution: "${resolution}", max_depth: "${max_depth}"}
    inputs:
      depth: player.depth
      image: player.image
