"""Draw what a camera sees of a flat world: floor, walls, obstacles and markers.

Everything but the floor and the ceiling is upright, so how far a ray goes depends on its bearing
alone. One fan of rays in the plane thus serves every pixel, at any tilt and with any lens.
"""

from collections.abc import Sequence
from math import cos, floor, inf, pi, sin

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2, Pose3
from flow_components.kernel import kernel
from flow_components.messages import Calibration
from flow_components.sim.scene import Scene
from flow_components.sim.wall_markers import WallMarker
from flow_components.vision.images import Pixels
from flow_components.vision.pinhole import pixel_rays, rays_through

CEILING = 2.4
"""Metres. Walls and obstacles reach up to it."""

_SIGHT = 200.0  # metres
_RAYS_A_PIXEL = 8
# A rotated grid, which shades an upright or a level edge in four steps and not in two.
_SAMPLES = np.array([(-3, -1), (-1, 3), (1, -3), (3, 1)]) / 8
_FLOOR, _WALL, _OBSTACLE, _ROOF, _PAPER = range(5)
_COLOURS = np.array(
    [(150, 160, 105), (165, 175, 205), (215, 45, 35), (225, 225, 230), (235, 235, 235)], np.float32
)
# Walls have tiles of three sizes, none a multiple of another, so that no pattern repeats.
_TILES_A_METRE = np.array([4.3, 17.9, 71.3])
_CONTRASTS = np.array([0.2, 0.12, 0.08])
_FLOOR_TILES_A_METRE, _FLOOR_CONTRAST = 23.3, 0.12
_PATTERN_SIZE = 1 << 16  # random shades: a power of two, so that a mask picks one by a hash


class Renderer:
    """A camera at `mount` on a base. `faces` holds each marker's cells, with its white margin."""

    def __init__(
        self,
        calibration: Calibration,
        mount: Pose3,
        markers: Sequence[WallMarker],
        faces: Pixels,
        marker_width: float,
        marker_height: float,
    ) -> None:
        self._mount, self._shape = mount, (calibration.height, calibration.width)
        self._markers = np.array([marker[1:] for marker in markers], np.float64).reshape(-1, 3)
        self._faces, self._board = faces, (marker_width, marker_height)
        # The paint belongs to the world, so every camera and every run sees the same.
        self._pattern = np.random.default_rng(0).uniform(-1, 1, _PATTERN_SIZE).astype(np.float32)

        # Each sample of each pixel is given the ray of the fan that is nearest to its bearing.
        grid = np.stack(np.meshgrid(*map(np.arange, calibration[:2])), -1).reshape(-1, 1, 2)
        self._ahead = float(np.arctan2(*mount.rotation.apply([0, 0, 1])[1::-1]))
        bearings, self._slopes, _ = self._polar(rays_through(calibration, grid + _SAMPLES))
        centre_bearings, self._centre_slopes, self._spreads = self._polar(
            pixel_rays(calibration).reshape(-1, 3)
        )
        step, least = 1 / (_RAYS_A_PIXEL * calibration.fx), np.nanmin(bearings)
        self._rays, self._centre_rays = (
            np.nan_to_num(np.rint((each - least) / step), nan=0).clip(0).astype(np.int32)
            for each in (bearings, centre_bearings)
        )
        count = max(self._rays.max(), self._centre_rays.max()) + 1
        self._fan = self._ahead + least + step * np.arange(count)

    def render(self, scene: Scene, walls: Scene, base: Pose2) -> tuple[Pixels, Floats]:
        """The picture, and the fan's ranges. `walls` is `scene` without its obstacles."""
        eye = base.compose(Pose2(self._mount.x, self._mount.y))
        ranges = np.minimum(scene.cast(eye, self._fan, _SIGHT), _SIGHT)
        bare = ranges if walls is scene else np.minimum(walls.cast(eye, self._fan, _SIGHT), _SIGHT)
        kinds = np.where(ranges < bare, _OBSTACLE, _WALL)
        ways = np.column_stack([np.cos(self._fan + eye.heading), np.sin(self._fan + eye.heading)])
        boards = _find_boards(self._markers, self._board[0], eye.x, eye.y, ways, ranges)
        pixels = _paint(
            self._rays,
            self._slopes,
            (eye.x, eye.y, float(self._mount.z)),
            (ways, ranges, kinds),
            (*boards, self._faces),
            self._board,
            self._pattern,
        )
        return pixels.reshape(*self._shape, 3), ranges

    def depth(self, ranges: Floats) -> NDArray[np.float32]:
        """Along the optical axis, at each pixel's centre. Markers are as thin as paint."""
        slopes, z = self._centre_slopes, self._mount.z
        with np.errstate(divide="ignore"):
            to_plane = np.where(slopes < 0, z, CEILING - z) / np.abs(slopes)
        metres = np.minimum(ranges[self._centre_rays], to_plane) / self._spreads
        return np.where(metres > 0, metres, inf).astype(np.float32).reshape(self._shape)

    def _polar(self, rays: Floats) -> tuple[Floats, NDArray[np.float32], Floats]:
        """Each ray's bearing from straight ahead, its rise over its run, and its run."""
        x, y, z = np.moveaxis(self._mount.rotation.apply(rays), -1, 0)
        run = np.maximum(np.hypot(x, y), 1e-9)
        bearings = (np.arctan2(y, x) - self._ahead + pi) % (2 * pi) - pi
        return bearings, (z / run).astype(np.float32), run


@kernel
def _find_boards(
    markers: Floats, width: float, x: float, y: float, ways: Floats, ranges: Floats
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """For each ray: the nearest marker that faces it or -1, its range, and the share across it."""
    which, near, across = np.full(len(ways), -1), ranges + 0.005, np.zeros(len(ways))
    farthest = ranges.max() + width
    for index in range(len(markers)):
        dx, dy = markers[index, 0] - x, markers[index, 1] - y
        c, s = cos(markers[index, 2]), sin(markers[index, 2])
        gap = dx * c + dy * s
        if gap >= 0 or dx * dx + dy * dy > farthest * farthest:
            continue
        for ray in range(len(ways)):
            closing = ways[ray, 0] * c + ways[ray, 1] * s
            if closing < 0 and gap / closing < near[ray]:
                metres = gap / closing
                right = (metres * ways[ray, 1] - dy) * c - (metres * ways[ray, 0] - dx) * s
                if abs(right) < width / 2:
                    which[ray], near[ray], across[ray] = index, metres, right / width + 0.5
    return which, near, across


@kernel
def _tile(x: float, y: float, per_metre: float) -> int:
    """A hash of the tile at a place. The offsets keep tiles' borders off a map's walls."""
    return floor(x * per_metre + 0.3713) * 7919 + floor(y * per_metre + 0.6177) * 104_729


@kernel
def _paint(
    rays: NDArray[np.int32],
    slopes: NDArray[np.float32],
    eye: tuple[float, float, float],
    fan: tuple[Floats, Floats, NDArray[np.int64]],
    boards: tuple[NDArray[np.int64], Floats, Floats, Pixels],
    board: tuple[float, float],
    pattern: NDArray[np.float32],
) -> Pixels:
    """Surfaces are tiled in random shades, so that there is something to match."""
    (x, y, z), (ways, ranges, kinds), (width, middle) = eye, fan, board
    which, near, across, faces = boards
    cells, last = faces.shape[1], len(pattern) - 1
    tiles = np.empty((len(ways), len(_TILES_A_METRE)), np.int64)
    for ray in range(len(ways)):
        wall_x, wall_y = x + ranges[ray] * ways[ray, 0], y + ranges[ray] * ways[ray, 1]
        for scale, per_metre in enumerate(_TILES_A_METRE):
            tiles[ray, scale] = _tile(wall_x, wall_y, per_metre)

    pixels = np.empty((len(rays), 3), np.uint8)
    for pixel in range(len(rays)):
        red = green = blue = 0.0
        for sample in range(rays.shape[1]):
            ray, slope = rays[pixel, sample], slopes[pixel, sample]
            height = z + slope * ranges[ray]
            down = (middle - z - slope * near[ray]) / width + 0.5 if which[ray] >= 0 else -1.0
            if 0 <= down < 1:
                cell = faces[
                    which[ray], int(down * cells), min(int(across[ray] * cells), cells - 1)
                ]
                kind, shade = _PAPER, 1.0 if cell else 0.1
            elif height < 0:
                floor_x, floor_y = x - z / slope * ways[ray, 0], y - z / slope * ways[ray, 1]
                tile = _tile(floor_x, floor_y, _FLOOR_TILES_A_METRE)
                kind, shade = _FLOOR, 1 + _FLOOR_CONTRAST * pattern[tile & last]
            elif height < CEILING:
                kind, shade = kinds[ray], 0.82
                for scale in range(len(_TILES_A_METRE)):
                    tile = tiles[ray, scale] + int(height * _TILES_A_METRE[scale]) * 15_485_863
                    shade += _CONTRASTS[scale] * pattern[tile & last]
            else:  # or black, where the lens has no ray
                kind, shade = _ROOF, 1.0 if height >= CEILING else 0.0
            red += shade * _COLOURS[kind, 0]
            green += shade * _COLOURS[kind, 1]
            blue += shade * _COLOURS[kind, 2]
        share = 1 / rays.shape[1]
        pixels[pixel, 0], pixels[pixel, 1] = int(red * share), int(green * share)
        pixels[pixel, 2] = int(blue * share)
    return pixels
