"""The octree: clouds in; `.bt` files, a grid for the planner and a cloud to look at out."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import flow
from flow_components.formats.octomap_bt import BinaryTree, read_bt, write_bt
from flow_components.formats.whole_file import read_whole
from flow_components.geometry import Pose3
from flow_components.mapping.octree import codes, nodes
from flow_components.mapping.octree.tree import CENTRE, MOST_NODES, LogOddsTree
from flow_components.messages import OccupancyGrid

_ROUNDING = 1e-6  # voxels; 0.3 / 0.1 is a little under 3


class Octree(LogOddsTree):
    """A map of space in which each voxel is occupied, free or unknown.

    `hit` and `miss` are the chances of an obstacle where one ray ends, and where it passes. No
    chance leaves `limits`, so that a voxel can change its mind, and so that neighbours come to
    agree and are merged. The defaults are OctoMap's. The map reaches 32,768 voxels each way.
    """

    _DIMENSIONS = 3

    @classmethod
    def load(cls, path: str | PathLike[str], read: Callable[[Path], bytes] = read_whole) -> Self:
        """From OctoMap's `.bt` format. A component passes its own `read`."""
        saved = read_bt(path, MOST_NODES // 8, read)
        tree = cls(saved.resolution)
        tree._nodes = nodes.new_nodes(8, room=1 + 8 * len(saved.codes))
        free, occupied = tree._model[2:].tolist()
        if not codes.decode(saved.codes, tree._nodes, free, occupied):
            raise flow.InputError(
                f"{path}: the tree is deeper than OctoMap's {nodes.DEPTH} levels\n"
                "  the file is damaged: save or copy it again"
            )
        return tree

    def save(self, path: str | PathLike[str]) -> None:
        """In OctoMap's `.bt` format, which keeps free, occupied and unknown, but no chances."""
        write_bt(path, BinaryTree(self.resolution, codes.encode(self._nodes)))

    def add_cloud(self, sensor: Pose3, points: ArrayLike) -> None:
        """Draw points of the frame of a sensor at `sensor`. Raises `MapLimitError`."""
        self.add_rays(sensor.position, sensor.apply(np.reshape(points, (-1, 3))))

    def project(self, low: float, high: float, stamp: float = 0.0) -> OccupancyGrid:
        """The voxels that begin from `low` up to `high` metres, as seen from above.

        A cell is occupied if any of its voxels is, and otherwise free if any is. Nothing below
        `low`, such as the floor, shows. Raises `MapLimitError` if the grid would be too large.
        """
        bottom, top = layers_between(self.resolution, low, high)
        return self._flatten(bottom, top, lambda chances: 100 * (chances >= 0.5), stamp)

    def occupied_points(self, most: int = 1_000_000) -> NDArray[np.float32]:
        """The centre of each occupied voxel, or of coarser cubes if there are more than `most`."""
        cubes = nodes.list_leaves(self._nodes, 0.0, 0, nodes.SIDE)[0].astype(np.int64)
        side = 1
        while ((cubes[:, 3] // side) ** 3).sum() > most and side < nodes.SIDE:
            side *= 2
            cubes[:, :3] &= -side
            cubes[:, 3] = np.maximum(cubes[:, 3], side)
            names = np.ravel_multi_index(tuple(cubes[:, :3].T), (nodes.SIDE,) * 3)
            cubes = cubes[np.unique(names, return_index=True)[1]]
        corners = [np.empty((0, 3), np.int64)]
        for width in np.unique(cubes[:, 3]):
            inside = side * np.indices((width // side,) * 3).reshape(3, -1).T
            corners.append((cubes[cubes[:, 3] == width, None, :3] + inside).reshape(-1, 3))
        centres = np.concatenate(corners) + (side / 2 - CENTRE)
        return np.array(centres * self.resolution, np.float32)


def layers_between(resolution: float, low: float, high: float) -> tuple[int, int]:
    """The first layer of voxels that `Octree.project` shows, and the one after its last."""
    layers = np.ceil(np.array([low, high]) / resolution - _ROUNDING) + CENTRE
    bottom, top = map(int, layers.clip(0, nodes.SIDE))
    if bottom >= top:
        raise ValueError(
            f"no layer of {resolution:g} m voxels begins from {low:g} up to {high:g} m"
        )
    return bottom, top


def compile_kernels() -> None:
    """Compile the kernels now, so that the first cloud does not wait for it."""
    scratch = Octree()
    scratch.add_cloud(Pose3(), np.ones((1, 3)))
    scratch.project(0.0, 1.0)
    codes.encode(scratch._nodes)
