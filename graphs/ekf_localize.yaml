description: Localize among known landmarks with an EKF, on an MRCLAM folder or a simulated drive
params:
  log: null                # an MRCLAM folder or the Victoria Park file; without it, a simulation
  robot: null              # which of an MRCLAM folder's robots
  map: null                # a table of id, x and y; without it, the log's own landmarks
  start: null              # [x, y, heading]; without it, the log's own start, or else it is found
  use_ids: true            # false leaves the filter to tell the landmarks apart
nodes:
  player:
    use: LandmarkPlayer
    params: {path: "${log}", robot: "${robot}", start_pose: "${start}"}
  localizer:
    use: LandmarkLocalizer
    params: {table: "${map}", use_ids: "${use_ids}"}
    inputs:
      noise: player.noise
      map: player.true_map
      set_pose: player.initial_pose
      odometry: {from: player.odometry, keep: all}
      landmarks: {from: player.landmarks, keep: all}
  table:
    use: LandmarkWriter
    inputs:
      map: localizer.landmark_map
  trajectory:
    use: TrajectoryWriter
    inputs:
      pose: localizer.live_pose
  report:
    use: EstimateReport
    inputs:
      pose: localizer.live_pose
      map: localizer.landmark_map
      truth: player.truth
