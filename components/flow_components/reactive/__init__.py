"""Behaviors that turn each reading straight into a command, and ways to combine them."""

from flow_components.reactive.arbitration import blend, subsume
from flow_components.reactive.braitenberg_vehicles import braitenberg
from flow_components.reactive.messages import Light
from flow_components.reactive.obstacle_steering import tangents
from flow_components.reactive.wall_following import along_wall

__all__ = ["Light", "along_wall", "blend", "braitenberg", "subsume", "tangents"]
