description: Match each frame of an RGB-D folder with the one before, and recognize places seen earlier
params:
  frames: null             # a folder of colour and depth pictures
  calibration: null        # the camera's calibration file
  intrinsics: null         # [fx, fy, cx, cy] in pixels, in place of a calibration file
  depth_scale: null        # the depth files' units in a metre
  method: sift             # the features: sift or orb
nodes:
  player:
    use: RgbdPlayer
    params:
      path: ${frames}
      calibration: ${calibration}
      intrinsics: ${intrinsics}
      depth_scale: ${depth_scale}
      use_poses: false
  matcher:
    use: FeatureMatcher
    thread: true
    params: {method: "${method}"}
    inputs:
      image: {from: player.image, keep: all}
      depth: {from: player.depth, keep: all}
  places:
    use: ViewRecognizer
    thread: true
    params: {method: "${method}"}
    inputs:
      image: {from: player.image, keep: all}
  pictures:
    use: PictureWriter
    thread: true
    params: {period: 0}
    inputs:
      image: {from: player.image, keep: all}
      matches: matcher.matches
