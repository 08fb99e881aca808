"""ArUco markers and AprilTags, as landmarks with a range and a bearing."""

from functools import cache
from math import atan2, hypot
from typing import Annotated, Any, Literal

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose2, Pose3, Rotation
from flow_components.messages import Calibration, Image, RangeBearings
from flow_components.vision.images import Pixels, calibration_of, grey_of
from flow_components.vision.messages import Markers
from flow_components.vision.opencv import opencv
from flow_components.vision.pinhole import mount_or_level, project, rays_through

Dictionary = Literal[
    "4x4_50", "4x4_100", "4x4_250", "4x4_1000",
    "5x5_50", "5x5_100", "5x5_250", "5x5_1000",
    "6x6_50", "6x6_100", "6x6_250", "6x6_1000",
    "7x7_50", "7x7_100", "7x7_250", "7x7_1000",
    "aruco_original", "apriltag_16h5", "apriltag_25h9", "apriltag_36h11",
]  # fmt: skip
MarkerSize = Annotated[float, flow.Bounds(ge=0.005, le=2)]

_SQUARE = np.array([[-0.5, 0.5, 0], [0.5, 0.5, 0], [0.5, -0.5, 0], [-0.5, -0.5, 0]])
_ALONG_AN_EDGE = np.linspace(0.12, 0.88, 24)
_ACROSS_AN_EDGE = np.linspace(-1, 1, 17)


def marker_count(dictionary: Dictionary) -> int:
    return len(_dictionary(dictionary).bytesList)


def draw_marker(number: int, dictionary: Dictionary = "5x5_1000", cell: int = 100) -> Pixels:
    """A marker to print, with `cell` pixels for each bit, and one white cell all round it."""
    codes = _dictionary(dictionary)
    if not 0 <= number < (count := marker_count(dictionary)):
        raise flow.InputError(f"{dictionary} has the markers 0 to {count - 1}, and no {number}")
    square = opencv().aruco.generateImageMarker(codes, number, (codes.markerSize + 2) * cell)
    return np.pad(np.asarray(square, np.uint8), cell, constant_values=255)


def find_markers(image: Image, size: float, dictionary: Dictionary = "5x5_1000") -> Markers:
    """`size` is the side of a marker's black square, in metres."""
    grey, calibration = grey_of(image), calibration_of(image, "the range of a marker")
    cv2, codes = opencv(), _dictionary(dictionary)
    settings = cv2.aruco.DetectorParameters()
    settings.minMarkerDistanceRate = 0.05  # or a narrow white margin hides the marker within it
    outlines, numbers, _ = cv2.aruco.ArucoDetector(codes, settings).detectMarkers(grey)
    found = []
    for outline, number in zip(outlines, () if numbers is None else numbers.ravel(), strict=True):
        rays = _corner_rays(grey, outline.reshape(4, 2), calibration, codes.markerSize + 2)
        if rays is not None and (pose := _pose_of(rays, size)):
            found.append((int(number), project(calibration, rays), pose))
    found.sort(key=lambda marker: (marker[0], marker[2]))
    return Markers(
        stamp=image.stamp,
        ids=tuple(number for number, _, _ in found),
        corners=np.array([corners for _, corners, _ in found], np.float64).reshape(-1, 4, 2),
        poses=tuple(pose for _, _, pose in found),
    )


def _range_bearings(markers: Markers, mount: Pose3, max_range: float) -> RangeBearings:
    """The markers' centres as seen from above, from the point of the floor under the camera."""
    seen = []
    for number, pose in zip(markers.ids, markers.poses, strict=True):
        x, y, _ = mount.rotation.apply(pose.position).tolist()
        if hypot(x, y) <= max_range:
            seen.append((hypot(x, y), atan2(y, x), number))
    return RangeBearings(
        stamp=markers.stamp,
        ranges=tuple(metres for metres, _, _ in seen),
        bearings=tuple(bearing for _, bearing, _ in seen),
        ids=tuple(number for _, _, number in seen),
        mount=Pose2(mount.x, mount.y),
    )


@cache
def _dictionary(name: Dictionary) -> Any:
    aruco = opencv().aruco
    return aruco.getPredefinedDictionary(getattr(aruco, f"DICT_{name.upper()}"))


def _corner_rays(
    grey: Pixels, outline: Floats, calibration: Calibration, cells: int
) -> Floats | None:
    """Where lines along the four edges cross, or None if an edge does not stand out.

    Blur rounds a corner inwards, which makes the marker seem far, and leaves an edge where it is.
    """
    cv2 = opencv()
    corners = rays_through(calibration, outline)
    sides = np.roll(outline, -1, axis=0) - outline
    lengths = np.linalg.norm(sides, axis=1)
    outward = sides[:, ::-1] * (1, -1) / lengths[:, None]
    widths = abs(((outline.mean(axis=0) - outline) * outward).sum(axis=1)) * 2
    reach = np.clip(0.7 * widths / cells, 1.5, 5.0)[:, None]
    for _ in range(2):
        steps = np.roll(corners, -1, axis=0) - corners
        on_edge = project(calibration, corners[:, None] + _ALONG_AN_EDGE[:, None] * steps[:, None])
        if not np.isfinite(on_edge).all():
            return None
        across = (reach * _ACROSS_AN_EDGE)[:, None, :, None] * outward[:, None, None]
        places = (on_edge[:, :, None] + across).reshape(-1, len(_ACROSS_AN_EDGE), 2)
        levels = cv2.remap(
            grey, places.astype(np.float32), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        rises = np.diff(levels.astype(np.float64)).clip(0).reshape(4, len(_ALONG_AN_EDGE), -1) ** 2
        weights = rises.sum(axis=2)
        if ((weights > 0).sum(axis=1) < len(_ALONG_AN_EDGE) / 2).any():
            return None
        middles = (_ACROSS_AN_EDGE[1:] + _ACROSS_AN_EDGE[:-1]) / 2
        shifts = reach * (rises * middles).sum(axis=2) / np.maximum(weights, 1)
        points = rays_through(calibration, on_edge + shifts[..., None] * outward[:, None])
        if not np.isfinite(points).all():
            return None
        lines = np.linalg.svd(points * np.sqrt(weights)[..., None], full_matrices=False)[2][:, -1]
        crossings = np.cross(np.roll(lines, 1, axis=0), lines)
        corners = crossings / crossings[:, 2:]
    return corners


def _pose_of(rays: Floats, size: float) -> Pose3 | None:
    cv2 = opencv()
    # SQPnP, since OpenCV's solver for squares breaks down for one that is seen exactly square on.
    problem = size * _SQUARE, np.ascontiguousarray(rays[:, :2]), np.eye(3), None
    try:
        solved, turn, place = cv2.solvePnP(*problem, flags=cv2.SOLVEPNP_SQPNP)
    except cv2.error:  # the corners lie too close together to tell anything
        return None
    if not solved or not np.isfinite([turn, place]).all():
        return None
    x, y, z = place.ravel().tolist()
    return Pose3(x, y, z, Rotation.exp(turn.ravel()))


class MarkerDetector(flow.Component):
    """Find ArUco markers or AprilTags, and send them as landmarks for a localizer or for SLAM."""

    size: MarkerSize = 0.2
    """Metres: the side of a marker's black square."""
    dictionary: Dictionary = "5x5_1000"
    """The family that the markers were printed from."""
    max_range: Annotated[float, flow.Bounds(gt=0)] = 5.0
    """Metres. A farther marker is no landmark, since the error grows with the range squared."""

    image = flow.Input(Image, keep="latest")
    """Pictures with a calibration. One with no mount is taken to look straight ahead."""
    landmarks = flow.Output(RangeBearings)
    """The markers' centres as seen from above, for each picture."""
    markers = flow.Output(Markers)
    """Their corners, and their poses in space."""

    def start(self) -> None:
        _dictionary(self.dictionary)

    @flow.on(image)
    def detect(self, image: Image) -> None:
        markers = find_markers(image, self.size, self.dictionary)
        self.markers.send(markers)
        self.landmarks.send(_range_bearings(markers, mount_or_level(image.mount), self.max_range))
