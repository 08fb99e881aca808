description: Plan an arm's motions, follow them, and guard its joints
params:
  model: ../arms/six_axis.urdf  # a URDF file, or a Denavit-Hartenberg table in a .yaml file
  tip: null                     # the link that carries the tool, if the URDF branches
  tool_axis: z                  # the tip's axis along which the tool stands: x, y, z, -x, -y or -z
  tool: jaws                    # jaws, suction or peg
  link_radius: null             # metres: each link's thickness from its axis, for collisions
inputs:
  joints: [kinematics.joints, planner.joints, follower.joints, guard.joints]
  gripper: [kinematics.gripper, planner.gripper]
  wrench: [kinematics.wrench, guard.wrench]
  wanted: guard.wanted
  wanted_grip: guard.wanted_grip
  emergency_stop: guard.emergency_stop
outputs:
  command: guard.command
  grip: guard.grip
  shape: kinematics.shape
  state: kinematics.state
  plan: planner.plan
  follow: follower.follow
nodes:
  kinematics:
    use: ArmKinematics
    params: &arm
      model: ${model}
      tip: ${tip}
      tool_axis: ${tool_axis}
      tool: ${tool}
      link_radius: ${link_radius}
  planner:
    use: ArmPlanner
    thread: true
    params: *arm
  follower:
    use: TrajectoryFollower
  guard:
    use: ArmGuard
    params: *arm
    inputs:
      wanted: follower.command
