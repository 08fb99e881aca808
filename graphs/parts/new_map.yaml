description: Localize on a map that SLAM draws on the way. It swaps with known_map
params:
  map: null               # ignored; it is here so that known_map can be swapped in
  start: null             # [x, y, heading] of the first scan; without it, the origin
inputs:
  scan: slam.scan
  odometry: slam.odometry
outputs:
  map: slam.map
  pose: slam.pose
  live_pose: slam.live_pose
nodes:
  slam:
    use: lidar_slam
    params: {initial_pose: "${start}"}
