"""Behavior trees, read from BehaviorTree.CPP's XML, and what it takes to add leaves to them."""

from flow_components.behavior.behavior_tree import BehaviorTree, NodeInfo, TreeState, TreeStructure
from flow_components.behavior.leaves import ActionLeaf, leaf
from flow_components.behavior.ports import InputPort, OutputPort
from flow_components.behavior.tickable import Leaf, Status

__all__ = [
    "ActionLeaf",
    "BehaviorTree",
    "InputPort",
    "Leaf",
    "NodeInfo",
    "OutputPort",
    "Status",
    "TreeState",
    "TreeStructure",
    "leaf",
]
