"""Where on a flat floor each pixel lies."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose2, Pose3
from flow_components.messages import Calibration, RangeBearings
from flow_components.vision.homography import apply_homography, fit_homography, homogeneous
from flow_components.vision.messages import Blobs
from flow_components.vision.pinhole import UNIT_LENS, project, rays_through

_Number = Annotated[float, flow.Bounds(ge=-1e6, le=1e6)]

_LOWEST_CAMERA = 0.005  # metres
_WORST_FIT = 0.05  # of the distance across the points


class FloorPoint(NamedTuple):
    """A mark on the floor: where it is in the picture, and in metres in the base's frame."""

    column: _Number
    row: _Number
    x: _Number
    y: _Number


class GroundPlane:
    """A homography between a camera's rays and the floor, which is z = 0 in the base's frame."""

    def __init__(self, rays_to_floor: Floats, calibration: Calibration) -> None:
        self._matrix, self._calibration = rays_to_floor, calibration

    @classmethod
    def from_camera(cls, calibration: Calibration, mount: Pose3) -> "GroundPlane":
        """`mount` is the optical frame's pose on the base."""
        if not mount.z >= _LOWEST_CAMERA:
            raise flow.InputError(
                f"the camera's mount is {mount.z:g} m above the floor\n"
                "  give the camera a mount with its height and tilt, or give floor_points"
            )
        along_ray = np.array([[mount.z, 0, -mount.x], [0, mount.z, -mount.y], [0, 0, -1]])
        return cls(along_ray @ mount.rotation.to_matrix(), calibration)

    @classmethod
    def from_points(
        cls, pixels: ArrayLike, places: ArrayLike, calibration: Calibration | None = None
    ) -> "GroundPlane":
        """From four or more marks on the floor. A calibration takes out the lens's distortion."""
        lens = calibration or UNIT_LENS
        rays = rays_through(lens, np.reshape(pixels, (-1, 2)))[:, :2]
        plane = cls(fit_homography(rays, places), lens)
        # Rows run down, so a floor that is seen from above comes out mirrored.
        if np.linalg.det(plane._matrix) > 0:
            raise flow.InputError(
                "these points show the floor in a mirror\n  x is forward, and y is to the left"
            )
        return plane

    def to_floor(self, pixels: ArrayLike) -> Floats:
        """The x and y of each column and row. NaN at and above the horizon."""
        return apply_homography(self._matrix, rays_through(self._calibration, pixels)[..., :2])

    def to_pixels(self, places: ArrayLike) -> Floats:
        """The column and row of each x and y. NaN behind the camera, or outside its lens."""
        rays = apply_homography(np.linalg.inv(self._matrix).astype(float), places)
        pixels = project(self._calibration, homogeneous(rays))
        # A lens's polynomial folds what is far outside the view back into it.
        error = np.abs(rays_through(self._calibration, pixels)[..., :2] - rays).sum(axis=-1)
        return np.where(error[..., None] < 1e-6, pixels, np.nan)


class OnTheFloor(flow.Component):
    """The base of components that find the floor from `floor_points`, or else from the camera."""

    floor_points: tuple[FloorPoint, ...] = ()
    """Four or more [column, row, x, y], in place of the pictures' calibration and mount."""

    @flow.on_check
    def check_points(self) -> None:
        if self.floor_points:
            self._ground_plane(None, Pose3())

    def start(self) -> None:
        self._camera: tuple[Calibration | None, Pose3] | None = None

    def _plane_of(self, calibration: Calibration | None, mount: Pose3) -> GroundPlane:
        """The same object for as long as the camera is the same."""
        if self._camera != (calibration, mount):
            self._plane, self._camera = self._ground_plane(calibration, mount), (calibration, mount)
            if self.floor_points:
                self._warn_of_a_poor_fit()
        return self._plane

    def _ground_plane(self, calibration: Calibration | None, mount: Pose3) -> GroundPlane:
        if self.floor_points:
            points = np.array(self.floor_points)
            return GroundPlane.from_points(points[:, :2], points[:, 2:], calibration)
        if calibration is None:
            raise flow.InputError(
                "the pictures have no calibration, so the floor cannot be found\n"
                "  give the camera a calibration and a mount, or give floor_points"
            )
        return GroundPlane.from_camera(calibration, mount)

    def _warn_of_a_poor_fit(self) -> None:
        points = np.array(self.floor_points)
        worst = np.linalg.norm(self._plane.to_floor(points[:, :2]) - points[:, 2:], axis=1).max()
        if worst > _WORST_FIT * np.linalg.norm(np.ptp(points[:, 2:], axis=0)):
            self.log.warning(f"floor_points disagree by up to {worst:.2f} m: measure them again")


class BlobLocator(OnTheFloor):
    """Place blobs on the floor, as obstacles that stand where their lowest edges are."""

    max_range: Annotated[float, flow.Bounds(gt=0)] = 5.0
    """Metres. Farther blobs are left out, as are those above the horizon."""

    blobs = flow.Input(Blobs, keep="latest")
    """From a BlobDetector."""
    obstacles = flow.Output(RangeBearings)
    """Each one's near side, from the base's origin. One that the picture cuts off is nearer yet."""

    @flow.on(blobs)
    def place(self, blobs: Blobs) -> None:
        x, y = self._plane_of(blobs.calibration, blobs.mount).to_floor(blobs.feet).T
        near = np.hypot(x, y) <= self.max_range
        self.obstacles.send(
            RangeBearings(
                stamp=blobs.stamp,
                ranges=tuple(np.hypot(x, y)[near].tolist()),
                bearings=tuple(np.arctan2(y, x)[near].tolist()),
                ids=(-1,) * int(near.sum()),
                mount=Pose2(),
            )
        )
