"""A simulated robot in a flat world, made of components so that every run of it replays.

Only messages are imported here, so that checking a graph loads neither numba nor scipy.
"""

from flow_components.sim.messages import RobotBody, Standings

__all__ = ["RobotBody", "Standings"]
