"""The floor's boundary as a `Scan`, after Ulrich and Nourbakhsh's obstacle detection by colour."""

from collections import deque
from math import atan2, dist, isfinite, pi
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose2
from flow_components.messages import Image, Odometry, Scan
from flow_components.vision.filters import blur, morphology
from flow_components.vision.ground_plane import GroundPlane, OnTheFloor
from flow_components.vision.images import Pixels, rgb_of
from flow_components.vision.opencv import opencv

_BINS = (16, 64, 64)  # of brightness, redness and blueness
_LIGHTING = (0.6, 0.7, 0.8, 0.9, 1.0, 1.15, 1.3)  # the floor is also known in shade and in glare
_RARE = 0.005  # a colour with a smaller share of a sample is dirt or noise
_SAMPLES_KEPT = 20
_BEAM_STEP = pi / 360
_RANGE_STEPS = 600
_PATCH = 0.08  # metres from the middle of a sample of floor to its edge
_MOST_WAITING = 50
_BLUR = 0.8  # pixels


class FloorColours:
    """The colours of the last 20 samples of floor."""

    def __init__(self) -> None:
        self._samples: deque[NDArray[np.bool_]] = deque(maxlen=_SAMPLES_KEPT)
        self._known = np.zeros(_BINS, np.bool_)

    def learn(self, colours: Pixels) -> None:
        """From rows of red, green and blue."""
        if not len(colours):
            return
        seen = np.zeros(np.prod(_BINS), np.bool_)
        for light in _LIGHTING:
            lit = np.clip(colours[None] * light, 0, 255).astype(np.uint8)
            seen |= np.bincount(_bins_of(lit).ravel(), minlength=seen.size) > _RARE * len(colours)
        known = seen.reshape(_BINS)
        for axis in range(3):  # a bin to each side, so that a colour near a border is no matter
            near = np.moveaxis(known, axis, 0)
            near[1:], near[:-1] = near[1:] | near[:-1], near[:-1] | near[1:]
        self._samples.append(known)
        self._known = np.any(self._samples, axis=0)

    def obstacles(self, rgb: Pixels) -> Pixels:
        """1 where a picture is not floor, and 0 where it is."""
        strange = (~self._known).view(np.uint8).take(_bins_of(rgb))
        # An opening, less the pixel by which an obstacle's colour bleeds into the floor's.
        return morphology(morphology(strange, "erode", 2), "dilate", 1)


def _bins_of(rgb: Pixels) -> NDArray[np.uint16]:
    cv2 = opencv()
    y, red, blue = cv2.split(cv2.cvtColor(rgb, cv2.COLOR_RGB2YCrCb))
    return np.asarray(
        (y >> 4).astype(np.uint16) << 12 | (red >> 2).astype(np.uint16) << 6 | blue >> 2
    )


class FloorBeams:
    """Beams along the floor, half a degree apart, and the pixels that each one crosses."""

    def __init__(
        self, plane: GroundPlane, width: int, height: int, origin: Pose2, max_range: float
    ) -> None:
        """They start from `origin`, which is best right under the camera."""
        self._plane, self._size = plane, (width, height)
        grid = np.stack(
            np.meshgrid(np.linspace(0, width - 1, 9), np.linspace(0, height - 1, 33)), -1
        )
        floor = plane.to_floor(grid).reshape(-1, 2) - origin[:2]
        floor = floor[np.hypot(*floor.T) < max_range]
        if not len(floor):
            raise flow.InputError(
                f"the camera sees no floor within {max_range:g} m\n  tilt it down, or lower it"
            )
        x, y = floor.mean(axis=0)
        self._mount = Pose2(origin.x, origin.y, atan2(y, x))
        angles = np.arange(-pi, pi - _BEAM_STEP / 2, _BEAM_STEP)
        self._ranges = np.linspace(0, max_range, _RANGE_STEPS + 1)[1:]
        ways = np.stack([np.cos(angles), np.sin(angles)], -1)
        pixels = self._pixels_at(self._mount.apply(ways[:, None] * self._ranges[:, None]))

        # Every beam that is kept reaches as far as the middle one, so no return means free floor.
        middle = len(angles) // 2
        in_view = np.flatnonzero(pixels[middle] >= 0)
        reach = in_view[-1] + 1 if len(in_view) else 1
        short = np.flatnonzero(pixels[:, reach - 1] < 0)
        first = short[short < middle].max(initial=-1) + 1
        end = short[short > middle].min(initial=len(angles))
        self._pixels, self._ranges = pixels[first:end, :reach], self._ranges[:reach]
        self._nearest = (self._pixels >= 0).argmax(axis=1)
        self._angle_min = float(angles[first])
        ahead = self._ranges[self._nearest[middle - first]] + _PATCH
        self.patch = self._mount.compose(Pose2(float(ahead)))
        """The middle of the nearest floor in view, on the base."""

    def sample(self, rgb: Pixels) -> Pixels:
        """The colours round `patch`."""
        offsets = np.linspace(-_PATCH, _PATCH, 24)
        pixels = self._pixels_at(self.patch.apply(np.stack(np.meshgrid(offsets, offsets), -1)))
        return rgb.reshape(-1, 3)[pixels[pixels >= 0]]

    def scan(self, obstacles: Pixels, stamp: float) -> Scan:
        """How far each beam goes before a pixel of `obstacles`. It is 0 if it sees no floor."""
        blocked = (obstacles.take(self._pixels) > 0) & (self._pixels >= 0)
        first, step = blocked.argmax(axis=1), self._ranges[0]
        ranges = np.where(first > self._nearest, self._ranges[first] - step / 2, 0.0)
        return Scan(
            stamp=stamp,
            ranges=np.where(blocked.any(axis=1), ranges, np.inf).astype(np.float32),
            angle_min=self._angle_min,
            angle_step=_BEAM_STEP,
            range_min=float(self._ranges[self._nearest.min()]),
            range_max=float(self._ranges[-1]),
            mount=self._mount,
        )

    def _pixels_at(self, places: NDArray[np.float64]) -> NDArray[np.intp]:
        """Indices into a flattened picture, and -1 out of view."""
        pixels = np.rint(self._plane.to_pixels(places))
        inside = ((pixels >= 0) & (pixels < self._size)).all(axis=-1)
        return np.where(inside, pixels[..., 1] * self._size[0] + pixels[..., 0], -1).astype(np.intp)


def scan_floor(image: Image, plane: GroundPlane, max_range: float = 3.0) -> Scan:
    """The floor's boundary in one picture. The floor is what has the colours just ahead."""
    rgb, colours = blur(rgb_of(image), _BLUR), FloorColours()
    under = Pose2(image.mount.x, image.mount.y)
    beams = FloorBeams(plane, rgb.shape[1], rgb.shape[0], under, max_range)
    colours.learn(beams.sample(rgb))
    return beams.scan(colours.obstacles(rgb), image.stamp)


class FloorScanner(OnTheFloor):
    """Send the boundary of the floor as a scan, so that a camera can stand in for a lidar.

    The floor is whatever has the colours just ahead in the first picture. With `odometry`, it is
    then whatever has the colours that the robot has lately driven over.
    """

    max_range: Annotated[float, flow.Bounds(ge=0.1, le=50)] = 3.0
    """Metres. The error grows with the range squared, over the camera's height."""

    image = flow.Input(Image, keep="latest")
    """Pictures from a camera that is fixed to the base, and sees the floor."""
    odometry = flow.Input(Odometry, optional=True)
    """Tells what the robot has driven over."""
    scan = flow.Output(Scan)
    """For each picture. A beam is 0 where an obstacle hides even the nearest floor in view."""

    def start(self) -> None:
        super().start()
        opencv()
        self._view: tuple[GroundPlane, int, int] | None = None
        self._colours: FloorColours | None = None
        self._has_driven = False
        self._waiting: deque[tuple[Pose2, Pixels]] = deque(maxlen=_MOST_WAITING)

    @flow.on(image)
    def look(self, image: Image) -> None:
        rgb = blur(rgb_of(image), _BLUR)
        view = self._plane_of(image.calibration, image.mount), rgb.shape[1], rgb.shape[0]
        if view != self._view:
            under = Pose2(image.mount.x, image.mount.y)
            self._view, self._beams = view, FloorBeams(*view, under, self.max_range)
        if self._colours is None:
            self._colours = FloorColours()
            self._colours.learn(self._beams.sample(rgb))
        if (base := self.odometry.latest) and isfinite(sum(base.pose)):
            patch = base.pose.compose(self._beams.patch)
            if not self._waiting or dist(patch[:2], self._waiting[-1][0][:2]) > _PATCH:
                self._waiting.append((patch, self._beams.sample(rgb)))
        self.scan.send(self._beams.scan(self._colours.obstacles(rgb), image.stamp))

    @flow.on(odometry)
    def learn_what_is_underfoot(self, odometry: Odometry) -> None:
        for index, (patch, colours) in enumerate(self._waiting):
            if dist(patch[:2], odometry.pose[:2]) < _PATCH / 2:
                if not self._has_driven or self._colours is None:  # the first guess may be a wall
                    self._colours, self._has_driven = FloorColours(), True
                self._colours.learn(colours)
                del self._waiting[index]
                return
