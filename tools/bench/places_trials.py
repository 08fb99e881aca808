"""How well places are recognised, and how surely each localizer finds a robot that is lost.

    python -m bench.places_trials [recognition] [logs] [simulated]

`recognition` and `logs` need FLOW_DATA.
"""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.errands import ARRIVED, Errands
from bench.localization_trials import Drive, public_drive, rms, scans_until_found
from bench.public_data import LASER_LOGS, require_data
from bench.sweeps import chosen_parts, run_trial
from bench.table import Row, print_table
from flow.testing import SimulatedRun
from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.localization.beam_filter import BeamLocalization
from flow_components.localization.beam_localizer import BeamLocalizer, some_beams
from flow_components.localization.estimate import Localization
from flow_components.localization.filter_settings import FilterSettings
from flow_components.localization.markov_grid import MarkovLocalization
from flow_components.localization.markov_localizer import MarkovLocalizer
from flow_components.localization.motion_model import MotionNoise
from flow_components.mapping.slam.scan_tracking import ScanTracking
from flow_components.messages import OccupancyGrid, Range, Scan
from flow_components.sim.scene import Scene
from flow_components.sim.sensors import read_rangers
from flow_components.sim.settings import SonarSettings
from flow_components.topology.place_localization import PlaceLocalization, places_on
from flow_components.topology.place_mapping import LOOK_METRES, RECENT_METRES, PlaceMapping

LOCALIZERS = ("MarkovLocalizer", "PlaceLocalizer", "BeamLocalizer")
STARTS, SEEDS = 5, 10
REVISIT_METRES = 1.0
RIGHT_METRES, RIGHT_RADIANS = 0.5, 0.2


class Tour(NamedTuple):
    scans: list[Scan]
    poses: list[Pose2]
    """As the mapper is given them. They drift."""
    truth: list[Pose2]


class Tally(NamedTuple):
    claims: int
    right: int
    revisits: int
    recalled: int

    @property
    def precision(self) -> float:
        return self.right / self.claims if self.claims else math.nan

    @property
    def recall(self) -> float:
        return self.recalled / self.revisits if self.revisits else math.nan


def tracked(drive: Drive) -> Tour:
    """With `ScanTracker`'s poses, which also carry each reference pose to the scans round it."""
    tracker = ScanTracking(Pose2(), 30.0, 0.4, 0.35)
    poses = [tracker.track(*seen).pose for seen in zip(drive.scans, drive.odometry(), strict=True)]
    known = np.flatnonzero(~np.isnan(drive.truth[:, 0]))
    nearest = [known[np.abs(known - index).argmin()] for index in range(len(poses))]
    truth = [
        Pose2(*drive.truth[other]).compose(poses[other].between(pose))
        for other, pose in zip(nearest, poses, strict=True)
    ]
    return Tour(drive.scans, poses, truth)


def recognise(tour: Tour, mapping: PlaceMapping) -> Tally:
    """A look is a revisit if a place that is no longer recent truly lies within a metre.

    A claim is right if it gives the robot's true pose, as seen from the place that it names.
    """
    places: list[tuple[Pose2, float]] = []  # where each truly is, and the metres travelled by then
    looked_from, travelled = None, 0.0
    claims = right = revisits = recalled = 0
    for scan, pose, truth in zip(*tour, strict=True):
        match = mapping.observe(scan, pose)
        if looked_from is not None:
            if (step := math.dist(looked_from[:2], pose[:2])) < LOOK_METRES:
                continue
            travelled += step
        looked_from = pose
        places += [(truth, travelled)] * (len(mapping.place_map(0.0).poses) - len(places))
        is_revisit = any(
            metres < travelled - RECENT_METRES and math.dist(place[:2], truth[:2]) <= REVISIT_METRES
            for place, metres in places
        )
        revisits += is_revisit
        if match is not None:
            x, y, turn = places[match.place][0].compose(match.pose).between(truth)
            is_right = math.hypot(x, y) <= RIGHT_METRES and abs(turn) <= RIGHT_RADIANS
            claims, right = claims + 1, right + is_right
            recalled += is_right and is_revisit
    return Tally(claims, right, revisits, recalled)


def recognition() -> Iterator[Row]:
    data = require_data()
    for name in LASER_LOGS:
        tour = tracked(public_drive(data, name))
        for label, mapping in (
            ("defaults", PlaceMapping()),
            ("signatures alone", PlaceMapping(drift=None)),
        ):
            tally = recognise(tour, mapping)
            yield Row(
                f"Places recognised in {name}, {label}",
                f"precision {tally.precision:.3f} of {tally.claims}, "
                f"recall {tally.recall:.3f} of {tally.revisits}",
                "",
                "",
            )


def localizer(name: str, grid: OccupancyGrid, seed: int = 0) -> Localization:
    """The method of the component of this name, with that component's defaults."""
    if name == "MarkovLocalizer":
        return MarkovLocalization(grid, FilterSettings(max_particles=MarkovLocalizer.max_cells))
    if name == "PlaceLocalizer":
        return PlaceLocalization(places_on(grid), MotionNoise(0.1, 0.1))
    settings = FilterSettings(
        BeamLocalizer.min_particles, BeamLocalizer.max_particles, hit_sigma=BeamLocalizer.hit_sigma
    )
    return BeamLocalization(grid, settings, np.random.default_rng(seed))


def sonar_rounds(grid: OccupancyGrid, poses: list[Pose2], seed: int = 0) -> list[list[Range]]:
    """What a ring of eight of the simulator's sonars reads at each pose, faults included."""
    mounts = (Pose2(heading=turn * math.tau / 8).compose(Pose2(0.12)) for turn in range(8))
    ring, scene, rng = SonarSettings(tuple(mounts)), Scene(grid), np.random.default_rng(seed)
    return [read_rangers(ring, scene, pose, index / 10, rng) for index, pose in enumerate(poses)]


def errors(method: Localization, drive: Drive) -> Floats:
    """The metres from the truth at each scan that has one."""
    if drive.start is not None:
        method.place(drive.start)
    is_beams = isinstance(method, BeamLocalization)
    poses = [
        method.update(some_beams(scan, BeamLocalizer.beams) if is_beams else scan, odometry).pose
        for scan, odometry in zip(drive.scans, drive.odometry(), strict=True)
    ]
    return np.asarray(np.hypot(*(np.array(poses) - drive.truth).T[:2]))


def logs() -> Iterator[Row]:
    data = require_data()
    for log in LASER_LOGS:
        drive = public_drive(data, log)
        firsts = np.linspace(200, len(drive.scans) - 400, STARTS).astype(int).tolist()
        for name in LOCALIZERS:
            metres = errors(localizer(name, drive.grid), drive)
            waits = [
                scans_until_found(errors(localizer(name, drive.grid, at), drive.part(at, at + 400)))
                for at in firsts
            ]
            yield Row(
                f"{name} on {log}",
                f"{rms(metres):.3f} m RMS, median {np.nanmedian(metres):.3f} m; from nowhere, "
                f"found {np.isfinite(waits).sum()} of {STARTS} in {np.median(waits):.0f} scans",
                "",
                "",
            )


class Trip(NamedTuple):
    errors: Floats
    """Metres from the true pose, ten times a second."""
    miss: float
    """Metres from the goal at the end. Infinite if there is none, or the run failed."""
    collisions: int
    run: SimulatedRun


def simulate(graph: str, params: Mapping[str, object], out: Path | None, seed: int = 0) -> Trip:
    trial = run_trial(graph, params, seed, time_limit=300, keep=None, out=out)
    run, summary, miss = trial.run, trial.summary, math.inf
    robot = "robot" if graph == "find_pose" else "hardware"
    truth = {message.stamp: message.pose for message in run.sent(f"{robot}.truth")}
    metres = [math.dist(m.pose[:2], truth[m.stamp][:2]) for m in run.sent("localizer.pose")]
    if graph != "find_pose" and not run.status:
        miss = math.dist(summary["pose"][:2], run.sent("mission.goal")[0].pose[:2])
    return Trip(np.array(metres), miss, summary["collisions"], run)


def simulated() -> Iterator[Row]:
    cases: list[tuple[str, str, dict[str, object]]] = [
        ("`sonar`", "sonar", {}),
        ("`sonar`, with no hint", "sonar", {"hint": []}),
        *(
            (f"`find_pose`, {name}", "find_pose", {"localizer": name, "duration": 30})
            for name in LOCALIZERS
        ),
    ]
    errands = Errands(Path("office"))
    for label, graph, params in cases:
        trips = []
        for seed in range(SEEDS):
            start, goal, _ = errands.draw(seed, with_obstacles=False)
            ends = {"start": start} | ({"goal": goal} if graph == "sonar" else {})
            trips.append(simulate(graph, params | ends, None, seed))
        yield Row(f"{label}, {SEEDS} starts in the office", _describe(trips), "", "")


def _describe(trips: list[Trip]) -> str:
    waits = np.array([scans_until_found(trip.errors) for trip in trips])
    after = [t.errors[int(wait) :] for t, wait in zip(trips, waits, strict=True) if wait < math.inf]
    text = (
        f"found {len(after)}, after {np.median(waits) / 10:.1f} s (most {waits.max() / 10:.1f}), "
        f"then {rms(np.concatenate(after)):.3f} m RMS; "
        f"{sum(trip.collisions for trip in trips)} collisions"
    )
    arrived = sum(trip.miss <= ARRIVED for trip in trips)
    return f"{text}; {arrived} arrived" if arrived else text


PARTS = {part.__name__: part for part in (recognition, logs, simulated)}

if __name__ == "__main__":
    names = chosen_parts(__doc__, list(PARTS)) or list(PARTS)
    print_table(row for name in names for row in PARTS[name]())
