description: Drive the simulated robot with the keyboard, behind the collision guard
params:
  world: office            # a ROS map's YAML file, or a built-in world
  start: null              # [x, y, heading]
  obstacles: null
  drive: differential      # or ackermann, tricycle, mecanum
  address: 127.0.0.1
  port: 7400
hosts:
  robot: {address: "${address}:${port}"}
  laptop: {}
nodes:
  keyboard:
    use: Keyboard
    host: laptop
  base:
    use: base_control
    host: robot
    params: {drive: "${drive}"}
    inputs:
      manual: keyboard.command
      emergency_stop: {from: keyboard.emergency_stop, keep: all}
      scan: hardware.scan
      encoders: hardware.encoders
  hardware:
    use: simulated_hardware
    host: robot
    params: {world: "${world}", start: "${start}", obstacles: "${obstacles}", drive: "${drive}"}
    inputs:
      efforts: base.efforts
