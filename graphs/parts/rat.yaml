description: A simulated player of Ratslife, whose brain gets only what its sensors tell
params:
  name: rat               # its own in the game, and part of its files' names
  brain: wall_brain       # or mapping_brain, or a subgraph with the same ports and parameters
  world: maze             # a ROS map's YAML file, or a built-in world
  start: null             # [x, y, heading]
  rest: 180               # seconds for which a feeder is empty after a meal
  speed: 0.3              # metres a second, to which the base holds any brain
inputs:
  others: hardware.others
  standings: sensor.standings
outputs:
  body: hardware.body
nodes:
  hardware:
    use: simulated_hardware
    params: {name: "${name}", world: "${world}", start: "${start}"}
    inputs:
      efforts: base.efforts
  sensor:
    use: FeederSensor
    params: {name: "${name}", world: "${world}"}
    inputs:
      truth: hardware.truth
  brain:
    use: ${brain}
    params: {name: "${name}", rest: "${rest}", speed: "${speed}"}
    inputs:
      scan: hardware.scan
      odometry: base.odometry
      senses: sensor.senses
  base:
    use: base_control
    params: {max_speed: "${speed}"}
    inputs:
      autonomous: brain.command
      emergency_stop: sensor.flat
      scan: hardware.scan
      encoders: hardware.encoders
