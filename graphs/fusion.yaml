description: A simulated robot drives to a goal on odometry, a gyroscope and late GPS fixes, fused
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]; without it, the world chooses
  goal: null               # [x, y, heading]; without it, the world chooses
  gps_noise: 0.15          # each fix's own error (m); doorways need better than a plain receiver's
  gps_drift: 0.03          # the slow error that neighbouring fixes share (m)
  gps_delay: 0.3           # seconds by which each fix comes late
  outages: [[15, 22]]      # spells without a fix: [[from, until], ...], in seconds from the start
nodes:
  hardware:
    use: simulated_hardware
    params:
      world: ${world}
      start: ${start}
      inertial: {}
      sonars: {mounts: [[0.15, 0, 0]]}
    inputs:
      efforts: base.efforts
  gps:
    use: SimulatedGps
    params:
      period: 0.2
      noise: ${gps_noise}
      drift: ${gps_drift}
      delay: ${gps_delay}
      outages: ${outages}
    inputs:
      truth: hardware.truth
  base:
    use: base_control
    inputs:
      autonomous: [navigation.follow_command, navigation.recovery_command]
      scan: hardware.scan
      encoders: hardware.encoders
  mission:
    use: WorldMap
    params: {world: "${world}", start_pose: "${start}", goal_pose: "${goal}"}
  fusion:
    use: PoseFusion
    params: {gps_noise: "${gps_noise}", gps_drift: "${gps_drift}"}
    inputs:
      set_pose: mission.initial_pose
      odometry: base.odometry
      imu: hardware.imu
      fix: gps.fix
  navigation:
    use: navigation
    inputs:
      destination: mission.goal
      map: mission.map
      pose: fusion.live_pose
      live_pose: fusion.live_pose
      scan: hardware.scan
      odometry: base.odometry
  median:                  # the sonar steers nothing: plot it beside these two in the viewer
    use: MedianFilter
    inputs:
      range: hardware.sonar
  low_pass:
    use: LowPassFilter
    inputs:
      range: median.filtered_range
  trajectory:
    use: TrajectoryWriter
    inputs:
      pose: fusion.live_pose
  report:
    use: EstimateReport
    inputs:
      pose: fusion.live_pose
      truth: hardware.truth
      fix: gps.fix
