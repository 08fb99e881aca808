"""A truncated signed distance field (Curless and Levoy 1996), in blocks (Niessner et al. 2013)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.ply import Mesh
from flow_components.geometry import Pose3
from flow_components.mapping.limits import MapLimitError
from flow_components.mapping.surfaces import surface_nets
from flow_components.mapping.surfaces.voxel_blocks import (
    BLOCK,
    CHANNELS,
    FARTHEST_BLOCK,
    blocks_near_surface,
    fuse,
)
from flow_components.messages import Calibration, DepthImage, Image
from flow_components.vision.images import rgb_of
from flow_components.vision.pinhole import pixel_rays, project

MOST_BLOCKS = 2**16
"""They take 768 MiB."""


class TsdfVolume:
    """Averages depth frames into one surface. Only the space near it takes memory.

    `band` is how many voxels each way a measurement counts for. It should cover the errors of
    depth and pose, and things that are thinner than it swell. Depth over `max_depth` is ignored.
    """

    def __init__(self, resolution: float = 0.02, *, band: float = 5.0, max_depth: float = 6.0):
        if not (0 < resolution < math.inf and 0 < max_depth < math.inf and 2 <= band <= 100):
            raise ValueError("a volume needs resolution and max_depth above 0, and band 2 to 100")
        self.resolution = float(resolution)
        self._band, self._max_depth = float(band), float(max_depth)
        self._names = np.empty(0, np.int64)
        self._voxels = np.empty((0, BLOCK**3, CHANNELS), np.float32)
        self._has_colours = False

    def add_frame(self, camera: Pose3, depth: DepthImage, colour: Image | None = None) -> None:
        """Fuse a frame whose optical frame was at `camera`. Raises `MapLimitError`."""
        metres, rgb = _pinhole_view(depth, colour)
        metre = 1 / self.resolution
        seen = (metres > 0) & (metres <= self._max_depth)
        ranges = np.array(np.where(seen, metres, 0) * metre, np.float32, order="C")
        width, height, fx, fy, cx, cy = map(float, depth.calibration[:6])
        lens, farthest = (fx, fy, cx, cy), float(ranges.max(initial=0))
        placed = Pose3(camera.x * metre, camera.y * metre, camera.z * metre, camera.rotation)
        slant = math.hypot(1, (width + abs(cx)) / fx, (height + abs(cy)) / fy)
        reach = np.abs(placed.position).max() + slant * (farthest + self._band)
        if not reach < BLOCK * (FARTHEST_BLOCK - 1):
            limit = BLOCK * FARTHEST_BLOCK * self.resolution
            raise MapLimitError(f"it is not within the {limit:g} m that the map reaches")
        self._allocate(
            blocks_near_surface(ranges, lens, placed.to_matrix(), self._band, MOST_BLOCKS)
        )
        view = placed.inverse().to_matrix()
        fuse(self._names, self._voxels, ranges, rgb, lens, view, self._band, metre, farthest)
        self._has_colours |= colour is not None

    def mesh(self) -> Mesh:
        """The surface so far, as triangles that face the open space."""
        wanted = surface_nets.neighbour_names(self._names)
        order = np.argsort(self._names)
        nearest = order[np.searchsorted(self._names, wanted, sorter=order).clip(max=len(order) - 1)]
        neighbours = np.where(self._names[nearest] == wanted, nearest, -1)
        vertices, rows = surface_nets.find_vertices(self._names, self._voxels, neighbours)
        triangles = surface_nets.find_triangles(self._voxels, neighbours, rows, len(vertices))
        used = np.bincount(triangles.ravel(), minlength=len(vertices)) > 0
        colours = vertices[used, 3:].round().astype(np.uint8) if self._has_colours else None
        renumbered = np.cumsum(used, dtype=np.int32) - 1
        return Mesh(vertices[used, :3] * self.resolution, colours, renumbered[triangles])

    def _allocate(self, wanted: NDArray[np.int64]) -> None:
        names = np.concatenate([self._names, wanted[~np.isin(wanted, self._names)]])
        if len(names) > MOST_BLOCKS:
            raise MapLimitError(
                f"it would take the map past the limit of {MOST_BLOCKS:,} blocks of voxels; "
                "a coarser resolution takes fewer"
            )
        if len(names) > len(self._voxels):
            room = min(len(names) * 3 // 2, MOST_BLOCKS)
            voxels = np.zeros((room, *self._voxels.shape[1:]), np.float32)
            voxels[: len(self._names)] = self._voxels[: len(self._names)]
            self._voxels = voxels
        self._names = names


def _pinhole_view(
    depth: DepthImage, colour: Image | None
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """The depth and the colour, which is empty if there is none, without the lens's distortion."""
    metres, lens = depth.metres, depth.calibration
    rgb = np.empty((0, 0, 3), np.uint8) if colour is None else np.array(rgb_of(colour), order="C")
    size = (lens.height, lens.width)
    if metres.shape != size or (rgb.size and rgb.shape[:2] != size):
        kind, shape = ("depth", metres.shape) if metres.shape != size else ("colour", rgb.shape[:2])
        raise flow.InputError(
            f"the {kind} is {' by '.join(map(str, shape[::-1]))}, but the depth's calibration is "
            f"for {lens.width} by {lens.height}\n  have the camera register colour to depth"
        )
    if not (lens.fx > 0 and lens.fy > 0 and math.isfinite(sum(lens[:6]))):
        raise flow.InputError(f"{lens} is no camera\n  its focal lengths must be above 0")
    if not any(lens.distortion):
        return metres, rgb
    rows, columns, inside = _distorted_pixels(lens)
    return np.where(inside, metres[rows, columns], 0), rgb[rows, columns] if rgb.size else rgb


@lru_cache(maxsize=4)
def _distorted_pixels(
    lens: Calibration,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
    """For each pixel of the ideal camera, the real one that sees the same, and whether one does."""
    pixels = np.rint(project(lens, pixel_rays(lens._replace(distortion=()))))
    inside = np.asarray(((pixels >= 0) & (pixels < (lens.width, lens.height))).all(axis=-1))
    columns, rows = np.where(inside[..., None], pixels, 0).astype(np.intp).transpose(2, 0, 1)
    return rows, columns, inside


def compile_kernels() -> None:
    """Compile the kernels now, so that the first frame does not wait for it."""
    scratch, lens = TsdfVolume(), Calibration(1, 1, 10.0, 10.0, 0.0, 0.0)
    depth = DepthImage(stamp=0.0, metres=np.ones((1, 1), np.float32), calibration=lens)
    scratch.add_frame(Pose3(), depth)
    scratch.mesh()
