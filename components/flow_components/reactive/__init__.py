"""Behaviors that turn each reading straight into a command, and ways to combine them."""

from flow_components.reactive.wall_following import along_wall

__all__ = ["along_wall"]
