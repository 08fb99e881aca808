"""The component that stands in for a camera on a simulated robot."""

from math import inf, isfinite
from pathlib import Path
from typing import Annotated

import numpy as np

import flow
from flow_components.estimation.messages import LandmarkMap
from flow_components.formats.calibration import read_calibration
from flow_components.geometry import Pose2
from flow_components.messages import Calibration, DepthImage, Image, OccupancyGrid, PoseEstimate
from flow_components.sim.settings import Obstacle, Period
from flow_components.sim.wall_markers import WallMarker, hang_markers
from flow_components.sim.worlds import load_world
from flow_components.vision.images import Pixels, encode_jpeg
from flow_components.vision.markers import Dictionary, MarkerSize, draw_marker, marker_count
from flow_components.vision.pinhole import CameraMount, ideal_calibration

_Side = Annotated[int, flow.Bounds(ge=16, le=1920)]

_MOST_PIXELS = 1920 * 1200
_EARLY = 0.015  # seconds by which a pose may come early, and still get its picture
_ROBOT_RADIUS = 0.15  # metres, for walkers that wait for the robot


class SimulatedCamera(flow.Component):
    """Draw the floor, walls, obstacles and markers that a simulated robot's camera sees."""

    world: Path = Path("office")
    """The simulator's: a ROS map's YAML file, or a built-in world."""
    obstacles: tuple[Obstacle, ...] = ()
    """The simulator's. They are red."""
    mount: CameraMount = CameraMount(0.1, 0.0, 0.35, 0.2)
    """On the base: x, y and z in metres, then tilt down, pan left and roll in radians."""
    width: _Side = 640
    """Pixels."""
    height: _Side = 480
    """Pixels."""
    field_of_view: Annotated[float, flow.Bounds(ge=0.1, le=2.8)] = 1.2
    """Radians from side to side."""
    calibration: flow.File | None = None
    """A real camera's file, whose size and lens take the place of the three above."""
    period: Period = 0.2
    """Seconds between pictures, at least. Each is drawn for a message on `truth`."""
    noise: Annotated[float, flow.Bounds(ge=0, le=50)] = 2.0
    """The standard deviation of a pixel's brightness, in levels of 255."""
    quality: Annotated[int, flow.Bounds(ge=1, le=100)] = 85
    """Of the JPEG."""
    sends_depth: bool = False
    """Whether it is a depth camera too."""
    markers: tuple[WallMarker, ...] = ()
    """Each is [id, x, y, heading]: its centre on the map, and the way that it faces."""
    marker_spacing: Annotated[float, flow.Bounds(ge=0.3, le=1000)] | None = None
    """Metres. If there are no `markers`, they are hung along the walls this far apart."""
    marker_size: MarkerSize = 0.2
    """Metres: the side of a marker's black square."""
    marker_height: Annotated[float, flow.Bounds(gt=0, le=2.4)] = 0.4
    """Metres from the floor to a marker's centre."""
    dictionary: Dictionary = "5x5_1000"
    """The family of the markers."""

    truth = flow.Input(PoseEstimate)
    """The simulator's true pose."""
    image = flow.Output(Image)
    """Each picture, as JPEG, with its calibration and mount."""
    depth = flow.Output(DepthImage, digest=True)
    """With `sends_depth`, each picture's depth, free of noise."""
    marker_map = flow.Output(LandmarkMap, latch=True)
    """Where the markers are, as a user would have measured them. It is sent once."""

    def start(self) -> None:
        # Late, so that checking a graph does not load numba.
        from flow_components.sim.rendering import CEILING, Renderer
        from flow_components.sim.scene import Scene

        if not 0 < self.mount.z < CEILING:
            raise flow.InputError(
                f"the mount's z must be above 0 and below the ceiling, {CEILING} m"
            )
        grid = load_world(self.world, self.read, self.log.warning).grid
        self._walls = Scene(grid)
        self._scene = Scene(grid, self.obstacles) if self.obstacles else self._walls
        self._lens, self._optical_mount = self._choose_lens(), self.mount.optical()
        markers, faces, width = self._hang(grid)
        self._renderer = Renderer(
            self._lens, self._optical_mount, markers, faces, width, self.marker_height
        )
        pixels, _ = self._renderer.render(self._scene, self._walls, Pose2())  # compiles it
        # Each picture takes a stretch of this, since fresh noise would cost more than drawing.
        grain = self.rng.normal(0, self.noise, 2 * pixels.size // 3)
        self._grain = np.rint(grain).astype(np.int16).repeat(3)
        self._began: float | None = None
        self._moved_at, self._due = 0.0, -inf
        self.marker_map.send(
            LandmarkMap(
                stamp=self.now,
                ids=tuple(marker.id for marker in markers),
                positions=np.array([marker[1:3] for marker in markers], np.float64).reshape(-1, 2),
            )
        )

    @flow.on(truth)
    def look(self, truth: PoseEstimate) -> None:
        if not isfinite(sum(truth.pose)):
            return
        self._move_obstacles(truth)
        if truth.stamp < self._due - _EARLY:
            return
        is_on_time = truth.stamp < self._due + self.period / 2
        self._due = (self._due if is_on_time else truth.stamp) + self.period
        pixels, ranges = self._renderer.render(self._scene, self._walls, truth.pose)
        first = 3 * int(self.rng.integers(pixels.size // 3))
        noisy = pixels + self._grain[first : first + pixels.size].reshape(pixels.shape)
        jpeg = encode_jpeg(noisy.clip(0, 255).astype(np.uint8), self.quality)
        lens, mount = self._lens, self._optical_mount
        self.image.send(Image(stamp=truth.stamp, jpeg=jpeg, calibration=lens, mount=mount))
        if self.sends_depth:
            metres = self._renderer.depth(ranges)
            self.depth.send(
                DepthImage(stamp=truth.stamp, metres=metres, calibration=lens, mount=mount)
            )

    def _move_obstacles(self, truth: PoseEstimate) -> None:
        if self._began is None:
            self._began = self._moved_at = truth.stamp
        robot = truth.pose.x, truth.pose.y, _ROBOT_RADIUS
        self._scene.advance(truth.stamp - self._began, truth.stamp - self._moved_at, robot)
        self._moved_at = truth.stamp

    def _choose_lens(self) -> Calibration:
        if self.calibration is None:
            lens = ideal_calibration(self.width, self.height, self.field_of_view)
        else:
            lens = read_calibration(self.calibration, self.read, (self.width, self.height))
        if lens.width * lens.height > _MOST_PIXELS or lens.fx > 50_000:
            raise flow.InputError(
                "a simulated camera has at most 1920 by 1200 pixels, and a focal length of 50,000"
            )
        return lens

    def _hang(self, grid: OccupancyGrid) -> tuple[list[WallMarker], Pixels, float]:
        """The markers, their cells, and their width with the white margin."""
        markers = list(self.markers)
        if not markers and self.marker_spacing is None:  # so there is no need of OpenCV
            return [], np.zeros((0, 1, 1), np.uint8), 1.0
        cells = len(draw_marker(0, self.dictionary, 1))
        width = self.marker_size * cells / (cells - 2)
        if not markers and self.marker_spacing:
            markers = hang_markers(grid, width, self.marker_spacing, marker_count(self.dictionary))
        faces = [draw_marker(marker.id, self.dictionary, 1) for marker in markers]
        return markers, np.array(faces, np.uint8).reshape(-1, cells, cells), width
