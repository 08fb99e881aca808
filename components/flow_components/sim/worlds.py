"""Load a world, and choose a start and a goal in one that names none."""

from collections.abc import Callable, Sequence
from math import ceil, isfinite
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats import read_map
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import OCCUPIED, OccupancyGrid
from flow_components.sim.built_in_worlds import BUILT_IN, World

_HALF_A_WAY = 0.35  # metres from the middle of a comfortable way to its walls
_ROOMY = 0.6  # metres from a goal that is chosen to the nearest wall
_ERRAND = 15.0  # metres at most to drive from a start to the goal chosen for it


def load_world(name: Path, read: Callable[[Path], bytes], warn: Callable[[str], object]) -> World:
    # A graph makes every path absolute, so a built-in name arrives with a folder before it.
    if name.name in BUILT_IN:
        return BUILT_IN[name.name]()
    try:
        return World(read_map(name, read, warn))
    except flow.InputError as error:
        if name.suffix:
            raise
        fix = f"give a ROS map's YAML file, or a built-in world: {', '.join(BUILT_IN)}"
        raise flow.InputError(f"{str(error).splitlines()[0]}\n  {fix}") from None


def solid_cells(grid: OccupancyGrid) -> NDArray[np.bool_]:
    return (grid.cells < 0) | (grid.cells >= OCCUPIED)


def cells_to_a_wall(grid: OccupancyGrid) -> NDArray[np.float64]:
    """From each cell's centre to the nearest solid one's. Beyond the map's edge, all are solid."""
    from scipy import ndimage  # late, since it is slow to import and seldom needed

    return np.asarray(ndimage.distance_transform_edt(np.pad(~solid_cells(grid), 1)))[1:-1, 1:-1]


def finite_pose(pose: Pose2, name: str) -> Pose2:
    if not isfinite(abs(pose.x) + abs(pose.y) + abs(pose.heading)):
        raise flow.InputError(f"the {name} must be three finite numbers, not {list(pose)}")
    return pose._replace(heading=wrap_angle(pose.heading))


def choose_start(world: World, given: Pose2 | None) -> Pose2:
    """The given start, or the world's own, or else one in the largest open region.

    That is the map's origin if it lies in the region, and otherwise the roomiest spot.
    """
    if (start := world.start if given is None else given) is not None:
        return finite_pose(start, "start")
    room, regions = _open_regions(world.grid)
    largest = regions == np.bincount(regions[regions > 0]).argmax()
    origin = _cell_of(world.grid, Pose2())
    if origin is not None and largest[origin]:
        return Pose2()
    row, column = np.unravel_index((room * largest).argmax(), room.shape)
    return _centre_of(world.grid, int(row), int(column))


def choose_goal(world: World, start: Pose2, given: Pose2 | None) -> Pose2:
    """The given goal, or the world's own, or else a far, roomy spot that a wide way leads to."""
    if (goal := world.goal if given is None else given) is not None:
        return finite_pose(goal, "goal")
    from scipy import ndimage

    room, regions = _open_regions(world.grid)
    here, side = world.grid.origin.between(start), world.grid.resolution
    rows, columns = regions.nonzero()
    away = np.hypot((columns + 0.5) * side - here.x, (rows + 0.5) * side - here.y)
    first = np.zeros(regions.shape, np.bool_)
    first[rows[away.argmin()], columns[away.argmin()]] = True
    steps = ceil(_ERRAND / side)
    fit = ndimage.binary_dilation(first, iterations=steps, mask=regions > 0)[rows, columns] > 0
    room = room[rows, columns]
    fit &= room >= min(_ROOMY, room[fit].max())
    best = np.where(fit, away, -1).argmax()
    return _centre_of(world.grid, int(rows[best]), int(columns[best]))


def scatter(
    grid: OccupancyGrid, count: int, starts: Sequence[Pose2], rng: np.random.Generator
) -> list[tuple[float, float]]:
    """Random places that wide ways join to the first start, far from starts and each other."""
    regions = _open_regions(grid)[1]
    rows, columns = regions.nonzero()
    places = grid.origin.apply((np.column_stack([columns, rows]) + 0.5) * grid.resolution)
    labels = regions[rows, columns]
    places = places[labels == labels[np.hypot(*(places - starts[0][:2]).T).argmin()]]
    apart = np.min([np.hypot(*(places - start[:2]).T) for start in starts], axis=0)
    chosen = []
    for _ in range(count):
        x, y = rng.choice(places[apart >= apart.max() / 2]).round(3).tolist()
        chosen.append((x, y))
        apart = np.minimum(apart, np.hypot(*(places - (x, y)).T))
    return chosen


def _open_regions(grid: OccupancyGrid) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """Each cell's metres to a wall, and a label for each region that comfortable ways join."""
    from scipy import ndimage

    if solid_cells(grid).all():
        raise flow.InputError(
            "the world has no free cell\n  check negate and free_thresh in the map's YAML file"
        )
    room = (cells_to_a_wall(grid) - 0.5) * grid.resolution
    return room, ndimage.label(room >= min(_HALF_A_WAY, room.max()))[0].astype(np.int32)


def _cell_of(grid: OccupancyGrid, pose: Pose2) -> tuple[int, int] | None:
    x, y, _ = grid.origin.between(pose)
    row, column = int(y // grid.resolution), int(x // grid.resolution)
    inside = 0 <= row < grid.cells.shape[0] and 0 <= column < grid.cells.shape[1]
    return (row, column) if inside else None


def _centre_of(grid: OccupancyGrid, row: int, column: int) -> Pose2:
    side = grid.resolution
    x, y, _ = grid.origin.compose(Pose2((column + 0.5) * side, (row + 0.5) * side))
    return Pose2(round(x, 3), round(y, 3))


def ground_at(grid: OccupancyGrid, pose: Pose2) -> str | None:
    """Where a pose is, in words, if that is not on free floor."""
    cell = _cell_of(grid, pose)
    if cell is None:
        return "outside the map"
    if grid.cells[cell] < 0:
        return "in an unknown part of the map, which is solid"
    return "inside a wall" if grid.cells[cell] >= OCCUPIED else None
