description: Map landmarks by EKF SLAM, from an MRCLAM folder, Victoria Park or a simulated drive
params:
  log: null                # an MRCLAM folder or the Victoria Park file; without it, a simulation
  robot: null              # which of an MRCLAM folder's robots
  use_ids: true            # false leaves the filter to tell the landmarks apart
nodes:
  player:
    use: LandmarkPlayer
    params: {path: "${log}", robot: "${robot}"}
  slam:
    use: LandmarkSlam
    params: {use_ids: "${use_ids}"}
    inputs:
      noise: player.noise
      set_pose: player.initial_pose
      odometry: {from: player.odometry, keep: all}
      landmarks: {from: player.landmarks, keep: all}
  table:
    use: LandmarkWriter
    inputs:
      map: slam.landmark_map
  trajectory:
    use: TrajectoryWriter
    inputs:
      pose: slam.live_pose
  report:
    use: EstimateReport
    params: {use_ids: "${use_ids}"}
    inputs:
      pose: slam.live_pose
      map: slam.landmark_map
      truth: player.truth
      true_map: player.true_map
