"""Mapping with a lidar and no map to begin with: scan matching, loop closure and their components.

Only messages are imported here, so that checking a graph loads neither numba nor scipy.
"""

from flow_components.mapping.slam.messages import Correction, Keyframe

__all__ = ["Correction", "Keyframe"]
