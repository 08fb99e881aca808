description: A simulated robot's motors and sensors, where a real robot's drivers would stand
params:                     # null leaves the Simulator's own default
  world: office             # a ROS map's YAML file, or a built-in world
  start: null               # [x, y, heading]
  obstacles: null           # [[x, y, radius], {x: 1, y: 2, via: [[4, 2]]}, ...]
  drive: null               # differential, ackermann, tricycle or mecanum
  radius: null
  track: null
  wheelbase: null
  max_steering: null
  wheel_radius: null
  counts_per_turn: null
  motors: null
  wheels: null
  lidar: null
  sonars: null
  infrareds: null
  bumpers: null
  inertial: null
  range_bearing: null
  name: null
inputs:
  efforts: simulator.efforts
  wheel_speeds: simulator.wheel_speeds
  others: simulator.others
outputs:
  scan: simulator.scan
  encoders: simulator.encoders
  sonar: simulator.sonar
  infrared: simulator.infrared
  bumper: simulator.bumper
  imu: simulator.imu
  landmarks: simulator.landmarks
  truth: simulator.truth
  body: simulator.body
nodes:
  simulator:
    use: Simulator
    params:
      world: ${world}
      start_pose: ${start}
      obstacles: ${obstacles}
      drive: ${drive}
      radius: ${radius}
      track: ${track}
      wheelbase: ${wheelbase}
      max_steering: ${max_steering}
      wheel_radius: ${wheel_radius}
      counts_per_turn: ${counts_per_turn}
      motors: ${motors}
      wheels: ${wheels}
      lidar: ${lidar}
      sonars: ${sonars}
      infrareds: ${infrareds}
      bumpers: ${bumpers}
      inertial: ${inertial}
      range_bearing: ${range_bearing}
      name: ${name}
