"""Cameras: pictures, depth and stereo, markers, features, places, and the floor."""

from flow_components.vision.depth import depth_to_points
from flow_components.vision.images import encode_jpeg, grey_of, pixels_of

__all__ = ["depth_to_points", "encode_jpeg", "grey_of", "pixels_of"]
