description: A simulated arm feels for a hole that is not where it should be, and draws peg.png
params:
  arm: arms/scara.yaml     # a URDF file, or a Denavit-Hartenberg table in a .yaml file
  tip: null                # the link that carries the peg, if the URDF branches
  tool_axis: z             # the tip's axis along which the tool stands: x, y, z, -x, -y or -z
  link_radius: null        # metres: each link's thickness from its axis, for collisions
  hole: [0.4, 0.1, 0.03]   # [x, y, z] at which the arm is told that the hole's mouth is
  error: 0.003             # metres by which the hole is off
  direction: null          # radians in which the hole is off; without it, --seed chooses
  tree: trees/peg.xml      # the behavior tree's XML file
nodes:
  simulator:
    use: PegSimulator
    params:
      <<: &arm
        model: ${arm}
        tip: ${tip}
        tool_axis: ${tool_axis}
        tool: peg
        link_radius: ${link_radius}
      hole: ${hole}
      error: ${error}
      direction: ${direction}
      truth_period: 0.02
    inputs:
      command: control.command
  inserter:
    use: PegInserter
    params: *arm
    inputs:
      joints: simulator.joints
      wrench: simulator.wrench
  control:
    use: arm_control
    params: *arm
    inputs:
      joints: simulator.joints
      wrench: simulator.wrench
      wanted: inserter.command
  tree:
    use: ArmTree
    params: {tree: "${tree}", hole: "${hole}"}
    inputs:
      joints: simulator.joints
      reach: control.plan
      move: control.follow
      insert: inserter.insert
  picture:
    use: PegPicture
    inputs:
      truth: simulator.truth
      wrench: simulator.wrench
