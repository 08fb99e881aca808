"""A simulated arm at a table, with things to pick or a hole for a peg."""

from flow_components.sim.arm.solids import ArmTruth, Solid

__all__ = ["ArmTruth", "Solid"]
