"""The likelihood field: how well a scan's end points lie on the map's walls.

Thrun, Burgard and Fox, Probabilistic Robotics, section 6.4.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.kernel import kernel
from flow_components.messages import OccupancyGrid, Scan

FULL = 255
"""The table's value on a wall. Bytes keep it in the cache, and make its sums exact."""

_OCCUPIED_FROM = 50
_BORDER = 0.6  # metres of empty table round the map; points beyond it are clamped into it
_POINT_SPACING = 0.1  # metres; end points closer than this say the same thing twice
_FRONTIER_CHANCE = 0.3  # of an echo where free space meets unknown, relative to a wall's


def end_points(scan: Scan, most: int) -> Floats:
    """At most `most` of a scan's returns, as rows of x and y in the frame of the base.

    They are spread evenly over the surfaces seen, so a person beside the lidar, who stops many
    beams, counts for no more than a stretch of wall of the same width.
    """
    points = _end_points(
        np.array(scan.ranges, np.float64),
        float(scan.angle_min + scan.mount.heading),
        float(scan.angle_step),
        float(scan.range_min),
        float(scan.range_max),
        most,
    )
    points += scan.mount[:2]
    return points


class LikelihoodField:
    """For each cell, the log of a Gaussian in the distance to a wall plus a floor for outliers.

    Poses are rows of x, y and heading on the map. Points are rows of x and y on the base.
    """

    def __init__(self, grid: OccupancyGrid, sigma: float, outlier: float) -> None:
        self.resolution = float(grid.resolution)
        border = math.ceil(_BORDER / self.resolution) + 1
        cells = np.pad(np.ascontiguousarray(grid.cells), border, constant_values=-1)
        self.occupied = cells >= _OCCUPIED_FROM
        self.free = (cells >= 0) & ~self.occupied
        if not self.free.any():
            raise flow.InputError(
                "the map has no free cell for the robot to be in\n"
                "  check `negate` and `free_thresh` in its YAML file"
            )
        margin = border * self.resolution
        self.origin = Pose2(*map(float, grid.origin.compose(Pose2(-margin, -margin, 0.0))))
        self._frame = (*self.origin, self.resolution)
        self._border = border
        self._outlier = outlier
        self._nats_per_level = math.log1p(1 / outlier) / FULL

        # A faint wall shows as nothing but the edge of free space. In some maps, most walls do.
        frontier = (cells < 0) & ndimage.binary_dilation(self.free)
        if 4 * np.count_nonzero(self.occupied) < np.count_nonzero(frontier):
            self.occupied = ~self.free
        # A beam ends on the face of an obstacle, never inside it.
        faces = self.occupied & ndimage.binary_dilation(~self.occupied)
        self._to_wall = _distance_to(faces, self.resolution)
        self._to_frontier = _distance_to(frontier, self.resolution)
        self.table = self.table_for(math.hypot(sigma, self.resolution / 2))

    def table_for(self, sigma: float) -> NDArray[np.uint8]:
        """The field from 0 to `FULL`, with walls blurred by `sigma` metres."""
        falloff = np.float32(-0.5 / sigma**2)
        chance = np.exp(falloff * self._to_wall**2)
        np.maximum(chance, _FRONTIER_CHANCE * np.exp(falloff * self._to_frontier**2), out=chance)
        levels = np.rint(np.log1p(chance / self._outlier) / self._nats_per_level)
        table = np.ascontiguousarray(levels, np.uint8)
        table[[0, -1], :] = table[:, [0, -1]] = 0
        return table

    def log_likelihood(self, poses: Floats, points: Floats) -> Floats:
        """For each pose, the points' log likelihood over that of outliers alone."""
        levels = _sum_levels(self.table, self._frame, poses, points)
        return np.multiply(levels, self._nats_per_level, dtype=np.float64)

    def fit(self, pose: Pose2, points: Floats) -> float:
        """From 0 when no point is near a wall, to 1 when all are on one."""
        total = _sum_levels(self.table, self._frame, np.array([pose], float), points)[0]
        return int(total) / (FULL * max(len(points), 1))

    def align(self, poses: Floats, points: Floats, step: float) -> Floats:
        """Each pose moved uphill until the points fit best, first by `step` metres at a time."""
        if not len(poses):
            return poses
        reach = max(float(np.hypot(*points.T).mean()), 1.0)
        return _climb(self.table, self._frame, poses, points, step, reach)

    def trace(self, poses: Floats, points: Floats, mount: Pose2) -> tuple[Floats, Floats]:
        """For each pose, the shares of the beams that confirm it and that contradict it.

        A beam confirms by ending on a wall, and contradicts by passing through one. A beam that
        ends early does neither: anything could be standing there.
        """
        sensor = (float(mount.x), float(mount.y))
        return _trace(self.table, self.occupied, self._frame, poses, points, sensor)

    def cell_of(self, pose: Pose2) -> tuple[int, int] | None:
        """The row and column under a pose, or None off the map."""
        local = self.origin.between(pose)
        row, column = local.y / self.resolution, local.x / self.resolution
        rows, columns = self.table.shape
        edge = self._border
        inside = edge <= row < rows - edge and edge <= column < columns - edge
        return (int(row), int(column)) if inside else None

    def is_free(self, pose: Pose2) -> bool:
        cell = self.cell_of(pose)
        return cell is not None and bool(self.free[cell])

    def refuse_outside(self, pose: Pose2) -> None:
        if not math.isfinite(pose.heading) or self.cell_of(pose) is None:
            x, y = self.corners().T
            raise flow.InputError(
                f"[{pose.x:g}, {pose.y:g}, {pose.heading:g}] is off the map, whose corners span "
                f"x from {x.min():.2f} to {x.max():.2f} and y from {y.min():.2f} to {y.max():.2f}"
            )

    def sample_free(self, count: int, rng: np.random.Generator) -> Floats:
        """Poses in free cells, at random."""
        cells = rng.choice(np.flatnonzero(self.free), count)
        rows, columns = np.unravel_index(cells, self.free.shape)
        return self.on_map(rows + 0.5, columns + 0.5, rng.uniform(-math.pi, math.pi, count))

    def corners(self) -> Floats:
        """The map's four corners, as rows of x and y."""
        low, (top, right) = self._border, np.subtract(self.table.shape, self._border)
        cells = np.array([(low, low), (right, low), (right, top), (low, top)])
        return self.origin.apply(cells * self.resolution)

    def on_map(self, rows: ArrayLike, columns: ArrayLike, headings: ArrayLike) -> Floats:
        """Poses on the map, from places and headings in the table."""
        places = self.origin.apply(np.column_stack([columns, rows]) * self.resolution)
        return np.column_stack([places, np.add(headings, self.origin.heading)])


def _distance_to(cells: NDArray[np.bool_], resolution: float) -> NDArray[np.float32]:
    if not cells.any():
        return np.full(cells.shape, np.inf, np.float32)
    return np.asarray(ndimage.distance_transform_edt(~cells, sampling=resolution), np.float32)


_Frame = tuple[float, float, float, float]  # the table's x, y, heading and resolution
_Local = tuple[np.float32, np.float32, np.float32, np.float32]  # a column of `_in_cells`
_BLOCK = 256
_OFF_ANY_MAP = 1e5


@kernel
def _end_points(
    ranges: Floats, first: float, step: float, nearest: float, farthest: float, most: int
) -> Floats:
    points = np.empty((len(ranges), 2))
    count = 0
    for beam, metres in enumerate(ranges):
        if metres > 0 and nearest <= metres < farthest:
            x, y = metres * math.cos(first + beam * step), metres * math.sin(first + beam * step)
            if count == 0 or (
                math.hypot(x - points[count - 1, 0], y - points[count - 1, 1]) >= _POINT_SPACING
            ):
                points[count, 0], points[count, 1] = x, y
                count += 1
    kept = min(count, most)
    for i in range(kept):
        k = (2 * i + 1) * count // (2 * kept)
        points[i, 0], points[i, 1] = points[k, 0], points[k, 1]
    return points[:kept]


@kernel
def _in_cells(frame: _Frame, poses: Floats) -> NDArray[np.float32]:
    """Rows of column, row, and the heading's cosine and sine in cells per metre."""
    left, bottom, turn, resolution = frame
    cos, sin = math.cos(turn) / resolution, math.sin(turn) / resolution
    local = np.empty((4, len(poses)), np.float32)
    for i in range(len(poses)):
        x, y, heading = poses[i, 0] - left, poses[i, 1] - bottom, np.float32(poses[i, 2] - turn)
        local[0, i], local[1, i] = cos * x + sin * y, cos * y - sin * x
        local[2, i], local[3, i] = np.cos(heading) / resolution, np.sin(heading) / resolution
    return local


@kernel
def _clamp(cell: np.float32, size: int) -> np.uint32:
    # Unsigned, a negative cell is a huge one, so one comparison serves for both edges.
    return min(np.uint32(np.int32(cell)), np.uint32(size - 1))


@kernel
def _index(pose: _Local, ahead: np.float32, left: np.float32, shape: tuple[int, ...]) -> np.uint32:
    """Where a point seen from `pose` lies in the flattened table."""
    x, y, cos, sin = pose
    row = _clamp(y + sin * ahead + cos * left, shape[0])
    return np.uint32(row * np.uint32(shape[1]) + _clamp(x + cos * ahead - sin * left, shape[1]))


@kernel
def _sum_levels(
    table: NDArray[np.uint8], frame: _Frame, poses: Floats, points: Floats
) -> NDArray[np.int32]:
    # Poses are the inner loop, in blocks that fit the first-level cache, with four points at a
    # time. The geometry compiles to SIMD only if the look-ups have a loop of their own.
    levels, shape = table.ravel(), table.shape
    padded = np.full(((len(points) + 3) // 4 * 4, 2), _OFF_ANY_MAP, np.float32)
    for k in range(len(points)):
        padded[k, 0], padded[k, 1] = points[k, 0], points[k, 1]
    indices = np.empty((4, _BLOCK), np.uint32)
    a, b, c, d = indices[0], indices[1], indices[2], indices[3]
    sums = np.zeros(len(poses), np.int32)
    for first in range(0, len(poses), _BLOCK):
        local = _in_cells(frame, poses[first : first + _BLOCK])
        x, y, cos, sin = local[0], local[1], local[2], local[3]
        block = sums[first : first + _BLOCK]
        for k in range(0, len(padded), 4):
            ax, bx, cx, dx = padded[k, 0], padded[k + 1, 0], padded[k + 2, 0], padded[k + 3, 0]
            ay, by, cy, dy = padded[k, 1], padded[k + 1, 1], padded[k + 2, 1], padded[k + 3, 1]
            for i in range(len(block)):
                pose = x[i], y[i], cos[i], sin[i]
                a[i], b[i] = _index(pose, ax, ay, shape), _index(pose, bx, by, shape)
                c[i], d[i] = _index(pose, cx, cy, shape), _index(pose, dx, dy, shape)
            for i in range(len(block)):
                block[i] += levels[a[i]] + levels[b[i]] + levels[c[i]] + levels[d[i]]
    return sums


@kernel
def _climb(
    table: NDArray[np.uint8],
    frame: _Frame,
    poses: Floats,
    points: Floats,
    step: float,
    reach: float,
) -> Floats:
    """Compass search, which needs no gradient and so is not misled by outliers."""
    best = poses.copy()
    sums = _sum_levels(table, frame, best, points)
    while step > 0.01:
        for _ in range(3):
            for axis in range(3):
                for sign in (-1.0, 1.0):
                    tried = best.copy()
                    for i in range(len(best)):
                        tried[i, axis] += sign * (step / reach if axis == 2 else step)
                    tried_sums = _sum_levels(table, frame, tried, points)
                    for i in range(len(best)):
                        if tried_sums[i] > sums[i]:
                            best[i, axis], sums[i] = tried[i, axis], tried_sums[i]
        step /= 2
    return best


@kernel
def _trace(
    table: NDArray[np.uint8],
    occupied: NDArray[np.bool_],
    frame: _Frame,
    poses: Floats,
    points: Floats,
    sensor: tuple[float, float],
) -> tuple[Floats, Floats]:
    rows, columns = table.shape
    local = _in_cells(frame, poses)
    slack = 0.3 / frame[3]  # the last stretch of a beam is the wall that it ends on
    confirm, contradict = np.zeros(len(poses)), np.zeros(len(poses))
    for i in range(len(poses)):
        x, y, cos, sin = local[0, i], local[1, i], local[2, i], local[3, i]
        from_x, from_y = (
            x + cos * sensor[0] - sin * sensor[1],
            y + sin * sensor[0] + cos * sensor[1],
        )
        for k in range(len(points)):
            to_x = x + cos * points[k, 0] - sin * points[k, 1]
            to_y = y + sin * points[k, 0] + cos * points[k, 1]
            fit = table[_clamp(to_y, rows), _clamp(to_x, columns)] / FULL
            length = max(math.hypot(to_x - from_x, to_y - from_y), 1.0)
            along_x, along_y = (to_x - from_x) / length, (to_y - from_y) / length
            crossed = False
            for cell in range(int(min(length - slack, rows + columns))):
                row = _clamp(from_y + cell * along_y, rows)
                if occupied[row, _clamp(from_x + cell * along_x, columns)]:
                    crossed = True
                    break
            # A beam that crosses a wall and ends on one may only have grazed the first.
            confirm[i] += (fit / 2 if crossed else fit) / len(points)
            contradict[i] += (1 - fit if crossed else 0.0) / len(points)
    return confirm, contradict
