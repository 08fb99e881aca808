"""Drives on which to try localization, real or simulated, and ways to spoil them."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy import ndimage

from flow_components.arrays import Floats
from flow_components.formats import read_carmen, read_map
from flow_components.geometry import Pose2
from flow_components.localization.estimate import Estimate
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.monte_carlo import MonteCarloLocalization
from flow_components.messages import OccupancyGrid, Odometry, Scan

Generator = np.random.Generator


class Drive(NamedTuple):
    grid: OccupancyGrid
    scans: list[Scan]
    steps: list[Pose2]
    """The motion that odometry reports on the way to each scan."""
    truth: Floats
    """A pose for each scan, NaN where there is no reference."""
    start: Pose2 | None

    def odometry(self) -> list[Pose2]:
        return list(accumulate(self.steps, Pose2.compose))

    def part(self, first: int, last: int | None = None) -> "Drive":
        """The scans from `first` to `last`. One that leaves out the beginning has no start pose."""
        some = slice(first, last)
        start = None if first else self.start
        return Drive(self.grid, self.scans[some], self.steps[some], self.truth[some], start)


def localize(drive: Drive, seed: int, settings: FilterSettings | None = None) -> list[Estimate]:
    localizer = MonteCarloLocalization(
        drive.grid, settings or FilterSettings(), np.random.default_rng(seed)
    )
    if drive.start is not None:
        localizer.place(drive.start)
    return [localizer.update(*seen) for seen in zip(drive.scans, drive.odometry(), strict=True)]


def errors(drive: Drive, seed: int, settings: FilterSettings | None = None) -> Floats:
    """Localize, and give the metres from the truth at each scan that has one."""
    poses = [estimate.pose for estimate in localize(drive, seed, settings)]
    x, y, _ = (np.array(poses) - drive.truth).T
    return np.asarray(np.hypot(x, y))


def rms(metres: Floats) -> float:
    return float(np.sqrt(np.nanmean(metres**2)))


def scans_until_found(metres: Floats) -> float:
    """How many scans pass before the error stays under half a metre. Infinite if it never does."""
    known = np.flatnonzero(~np.isnan(metres))
    lost = known[metres[known] > 0.5]
    if not len(lost):
        return int(known[0])
    return math.inf if lost[-1] == known[-1] else int(known[known > lost[-1]][0])


def global_starts(drive: Drive, count: int, length: int = 400) -> list[float]:
    """The scans until the robot is found, from starts spread over a drive, each with its seed."""
    firsts = np.linspace(0, len(drive.scans) - length, count).astype(int).tolist()
    parts = [drive.part(first, first + length)._replace(start=None) for first in firsts]
    return [scans_until_found(errors(part, seed)) for seed, part in enumerate(parts)]


def kidnappings(drive: Drive, count: int, *, stitched: bool, length: int = 400) -> list[float]:
    """The scans until the robot is found again, after cuts of three minutes spread over a drive."""
    before = 30
    gap = round(180 * len(drive.scans) / (drive.scans[-1].stamp - drive.scans[0].stamp))
    known = np.flatnonzero(~np.isnan(drive.truth[: -before - gap - length, 0]))
    waits = []
    for seed, first in enumerate(known[np.linspace(0, len(known) - 1, count).astype(int)]):
        part = drive.part(first, first + before + gap + length)
        part = part._replace(start=Pose2(*drive.truth[first].tolist()))
        metres = errors(cut(part, before, before + gap, stitched=stitched), seed)
        waits.append(scans_until_found(metres[before:]))
    return waits


def public_drive(data: Path, name: str) -> Drive:
    scans, odometry, latest = [], [], Pose2()
    for message in read_carmen(data / "carmen" / f"{name}.clf.bz2"):
        if isinstance(message, Odometry):
            latest = message.pose
        else:
            scans.append(message)
            odometry.append(latest)
    reference = np.loadtxt(data / "carmen" / f"{name}.reference.txt")
    truth = np.full((len(scans), 3), np.nan)
    truth[reference[:, 4].astype(int)] = reference[:, 1:4]
    return Drive(read_map(data / "maps" / f"{name}.yaml"), scans, _steps(odometry), truth, Pose2())


def simulated_drive(
    grid: OccupancyGrid, count: int, seed: int, mount: Pose2 | None = None
) -> Drive:
    """Wander through the map's largest open area at 0.1 m a scan, with exact odometry."""
    rng = np.random.default_rng(seed)
    clear = ndimage.distance_transform_edt(np.pad(grid.cells == 0, 1))[1:-1, 1:-1]
    areas, _ = ndimage.label(clear * grid.resolution > 0.35)
    room = areas == np.bincount(areas[areas > 0]).argmax()
    row, column = rng.choice(np.argwhere(room))
    cell = Pose2(
        (column + 0.5) * grid.resolution, (row + 0.5) * grid.resolution, rng.uniform(-3, 3)
    )
    path, turn = [grid.origin.compose(cell)], 0.2
    while len(path) < count:
        ahead = path[-1].compose(Pose2(0.1, 0.0, rng.normal(0, 0.03)))
        if _look_up(grid, room, np.array(ahead[:2])):
            path.append(ahead)
            turn = rng.choice([-0.2, 0.2])
        else:
            path.append(path[-1].compose(Pose2(0.0, 0.0, turn)))
    return drive_along(grid, path, rng, mount or Pose2())


def drive_along(grid: OccupancyGrid, path: list[Pose2], rng: Generator, mount: Pose2) -> Drive:
    """Five scans a second from a 360 degree lidar that reaches 12 m. Unknown cells are solid."""
    angles = np.linspace(-math.pi, math.pi, 180, endpoint=False)
    reach = np.arange(0.02, 12.0, 0.025)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])[:, None] * reach[:, None]
    free = grid.cells == 0
    scans = []
    for index, pose in enumerate(path):
        open_ = _look_up(grid, free, pose.compose(mount).apply(rays))
        ranges = np.where(open_.all(axis=1), np.inf, reach[open_.argmin(axis=1)])
        ranges = (ranges + rng.normal(0, 0.02, len(ranges))).astype(np.float32)
        step = math.tau / len(angles)
        scans.append(
            Scan(stamp=index / 5, ranges=ranges, angle_min=-math.pi, angle_step=step, mount=mount)
        )
    return Drive(grid, scans, _steps(path), np.array(path), path[0])


def cut(drive: Drive, first: int, last: int, *, stitched: bool) -> Drive:
    """Leave out some scans. Odometry jumps over the gap, or if `stitched` shows no motion."""
    odometry = drive.odometry()
    leap = Pose2() if stitched else odometry[first - 1].between(odometry[last])
    return drive._replace(
        scans=drive.scans[:first] + drive.scans[last:],
        steps=[*drive.steps[:first], leap, *drive.steps[last + 1 :]],
        truth=np.delete(drive.truth, np.s_[first:last], axis=0),
    )


def noisy(drive: Drive, rng: Generator) -> Drive:
    """Each step is wrong by half its size, at random."""

    def spoil(step: Pose2) -> Pose2:
        metres = math.hypot(step.x, step.y)
        sigma = 0.5 * np.array([metres, metres / 2, abs(step.heading) + metres / 2])
        return Pose2(*rng.normal(step, sigma).tolist())

    return drive._replace(steps=[spoil(step) for step in drive.steps])


def miscalibrated(drive: Drive, rng: Generator) -> Drive:
    """Distances are 20% long, turns 20% short, and the heading drifts by 0.1 rad a metre."""
    steps = [Pose2(1.2 * x, 1.2 * y, 0.8 * turn + 0.1 * x) for x, y, turn in drive.steps]
    return drive._replace(steps=steps)


def slipping(drive: Drive, rng: Generator) -> Drive:
    """For 10 scans in each 100, odometry reports either no motion or twice the motion."""
    gains = np.repeat(rng.choice([0.0, 2.0], len(drive.steps) // 100 + 1), 100)
    gains[np.arange(len(gains)) % 100 < 90] = 1.0
    steps = np.array(drive.steps) * gains[: len(drive.steps), None]
    return drive._replace(steps=[Pose2(*step) for step in steps.tolist()])


def jumping(drive: Drive, rng: Generator) -> Drive:
    """Every 100 scans, odometry jumps by about half a metre and half a radian."""
    steps = list(drive.steps)
    for index in range(50, len(steps), 100):
        steps[index] = steps[index].compose(Pose2(*rng.normal(0, 0.5, 3).tolist()))
    return drive._replace(steps=steps)


def reversing(drive: Drive, rng: Generator) -> Drive:
    """For 20 scans in each 200, odometry reports the opposite direction of travel."""
    steps = [
        Pose2(-step.x, -step.y, step.heading) if index % 200 >= 180 else step
        for index, step in enumerate(drive.steps)
    ]
    return drive._replace(steps=steps)


def crowded(drive: Drive, rng: Generator) -> Drive:
    """For 50 scans in each 150, twelve people walk along within 2 m of the lidar."""
    scans = list(drive.scans)
    for first in range(100, len(scans), 150):
        distance, bearing = rng.uniform(0.5, 2.0, (12, 1)), rng.uniform(-math.pi, math.pi, (12, 1))
        for index, scan in enumerate(scans[first : first + 50], first):
            bearing += rng.normal(0, 0.03, bearing.shape)
            off = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges)) - bearing
            depth = 0.25**2 - (distance * np.sin(off)) ** 2
            front = distance * np.cos(off) - np.sqrt(np.abs(depth))
            people = np.where((depth > 0) & (front > 0), front, np.inf).min(axis=0)
            scans[index] = replace(scan, ranges=np.minimum(scan.ranges, people, dtype=np.float32))
    return drive._replace(scans=scans)


FAULTS: list[Callable[[Drive, Generator], Drive]] = [
    noisy,
    miscalibrated,
    slipping,
    jumping,
    reversing,
    crowded,
]


def _steps(poses: list[Pose2]) -> list[Pose2]:
    return [Pose2(), *(before.between(after) for before, after in pairwise(poses))]


def _look_up(grid: OccupancyGrid, mask: NDArray[np.bool_], places: Floats) -> NDArray[np.bool_]:
    cells = np.floor(grid.origin.inverse().apply(places) / grid.resolution).astype(int)
    inside = cells.clip(0, np.array(mask.shape[::-1]) - 1)
    return np.asarray(mask[inside[..., 1], inside[..., 0]] & (cells == inside).all(axis=-1))
