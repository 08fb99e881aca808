description: A simulated arm finds an object by depth camera, puts it in a bin, and draws pick.png
params:
  arm: arms/six_axis.urdf  # a URDF file, or a Denavit-Hartenberg table in a .yaml file
  tip: null                # the link that carries the tool, if the URDF branches
  tool_axis: z             # the tip's axis along which the tool stands: x, y, z, -x, -y or -z
  link_radius: null        # metres: each link's thickness from its axis, for collisions
  tool: jaws               # jaws or suction
  objects: 1               # how many to pick, up to 3; --seed changes their sizes and poses
  tree: trees/pick.xml     # the behavior tree's XML file
nodes:
  simulator:
    use: PickSimulator
    params:
      <<: &arm
        model: ${arm}
        tip: ${tip}
        tool_axis: ${tool_axis}
        tool: ${tool}
        link_radius: ${link_radius}
      objects: ${objects}
    inputs:
      command: control.command
      grip: control.grip
  camera:
    use: TabletopCamera
    thread: true
    inputs:
      truth: simulator.truth
  finder:
    use: GraspFinder
    thread: true
    params: *arm
    inputs:
      depth: camera.depth
      joints: simulator.joints
      gripper: simulator.gripper
  hand:
    use: GripperController
    inputs:
      gripper: simulator.gripper
  control:
    use: arm_control
    params: *arm
    inputs:
      joints: simulator.joints
      gripper: simulator.gripper
      wanted_grip: hand.command
  tree:
    use: ArmTree
    params: {tree: "${tree}"}
    inputs:
      joints: simulator.joints
      gripper: simulator.gripper
      look: finder.look
      reach: control.plan
      move: control.follow
      grip: hand.grip
  picture:
    use: PickPicture
    inputs:
      truth: simulator.truth
