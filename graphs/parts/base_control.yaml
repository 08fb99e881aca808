description: From velocity commands to the motors, through a selector and a guard, with odometry
params:                     # the defaults are those of the simulated robot
  drive: differential       # or ackermann, tricycle, mecanum
  radius: 0.15
  margin: null              # that the guard keeps clear round the radius
  track: 0.24
  wheelbase: 0.2
  max_steering: null
  wheel_radius: 0.035
  counts_per_turn: 1440
  max_speed: 0.5            # of the base, and of each wheel
  odometry_period: 0.03     # the least seconds between poses: every second reading at 50 Hz
inputs:
  autonomous: selector.autonomous
  manual: selector.manual
  emergency_stop: selector.emergency_stop
  scan: guard.scan
  encoders: [loops.encoders, odometer.encoders]
outputs:
  command: guard.command
  wheel_speeds: targets.wheel_speeds
  efforts: loops.efforts
  terms: loops.terms
  odometry: odometer.odometry
nodes:
  selector:
    use: CommandSelector
  guard:
    use: CollisionGuard
    params: {radius: "${radius}", margin: "${margin}", max_speed: "${max_speed}"}
    inputs:
      wanted: selector.command
  targets:
    use: WheelTargets
    params:
      drive: ${drive}
      track: ${track}
      wheelbase: ${wheelbase}
      max_steering: ${max_steering}
      max_wheel_speed: ${max_speed}
    inputs:
      command: guard.command
  loops:
    use: WheelSpeedLoops
    params: {wheel_radius: "${wheel_radius}", counts_per_turn: "${counts_per_turn}"}
    inputs:
      target: targets.wheel_speeds
  odometer:
    use: Odometer
    params:
      drive: ${drive}
      track: ${track}
      wheelbase: ${wheelbase}
      max_steering: ${max_steering}
      wheel_radius: ${wheel_radius}
      counts_per_turn: ${counts_per_turn}
      min_period: ${odometry_period}
