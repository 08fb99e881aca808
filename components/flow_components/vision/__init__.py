"""Cameras: pictures, depth and stereo, markers, features, places, and the floor.

OpenCV is imported by the functions that need it, and not by importing this.
"""

from flow_components.vision.bag_of_words import PlaceMemory
from flow_components.vision.blobs import colour_mask, find_blobs
from flow_components.vision.depth import depth_to_points, disparity_to_depth
from flow_components.vision.features import Features, find_features, match_features
from flow_components.vision.filters import blur, edges, morphology, threshold
from flow_components.vision.floor_scan import scan_floor
from flow_components.vision.ground_plane import GroundPlane
from flow_components.vision.homography import apply_homography, fit_homography
from flow_components.vision.images import encode_jpeg, grey_of, pixels_of
from flow_components.vision.markers import draw_marker, find_markers
from flow_components.vision.messages import Blobs, Markers, Matches, Recognition
from flow_components.vision.stereo import match_stereo

__all__ = [
    "Blobs",
    "Features",
    "GroundPlane",
    "Markers",
    "Matches",
    "PlaceMemory",
    "Recognition",
    "apply_homography",
    "blur",
    "colour_mask",
    "depth_to_points",
    "disparity_to_depth",
    "draw_marker",
    "edges",
    "encode_jpeg",
    "find_blobs",
    "find_features",
    "find_markers",
    "fit_homography",
    "grey_of",
    "match_features",
    "match_stereo",
    "morphology",
    "pixels_of",
    "scan_floor",
    "threshold",
]
