"""Arms: kinematics, grasps, and moving without collision."""
