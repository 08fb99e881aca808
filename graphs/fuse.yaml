description: Fuse a folder of RGB-D frames with known poses into a coloured mesh, surface.ply.
params:
  frames: null             # a folder of colour and depth pictures, with pose.txt or groundtruth.txt
  intrinsics: null         # [fx, fy, cx, cy] in pixels
  calibration: null        # or a calibration file
  depth_scale: null        # the depth files' units in a metre
  resolution: null         # metres
  max_depth: null          # metres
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
