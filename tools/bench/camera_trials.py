"""How near the camera's estimates come to the truth.

python -m bench.camera_trials views             markers, the floor, stereo and places, simulated
python -m bench.camera_trials matches FOLDER    an RGB-D folder with poses: --intrinsics FX FY CX CY
python -m bench.camera_trials drives [MAP.yaml] the graph `markers`: --seeds 0 1 2
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.camera import film_from
from bench.errands import TIME_LIMIT, Errands
from bench.public_data import RGBD_LENS
from bench.sweeps import add_seeds, parser_for, run_trial
from flow.testing import Harness
from flow_components.formats.picture_folders import find_poses, list_rgbd, with_poses
from flow_components.formats.pictures import read_depth, read_picture
from flow_components.geometry import Pose2, Pose3
from flow_components.messages import Calibration, DepthImage, Image
from flow_components.sim.built_in_worlds import office
from flow_components.sim.scene import Scene
from flow_components.vision import PlaceMemory, encode_jpeg, find_features, match_features
from flow_components.vision.features import Method
from flow_components.vision.floor_scan import FloorScanner
from flow_components.vision.markers import MarkerDetector
from flow_components.vision.pinhole import CameraMount
from flow_components.vision.stereo import StereoMatcher

VIEWS, STEREO_VIEWS = 100, 20
METHODS: tuple[Method, ...] = ("sift", "orb")


class Drive(NamedTuple):
    error: float
    """Metres: the root mean square error of the estimate."""
    odometry_error: float
    """The same for dead reckoning."""
    from_goal: float
    collisions: int


def drive(params: dict[str, Any], seed: int, out: Path | None = None) -> Drive:
    outputs = ["robot.truth", "robot.pose", "robot.odometry", "robot.mission.goal"]
    trial = run_trial("markers", params, seed, time_limit=TIME_LIMIT, keep=outputs, out=out)
    truth, estimates, odometry, (goal,) = map(trial.run.sent, outputs)
    stamps, places = [t.stamp for t in truth], np.array([t.pose[:2] for t in truth])

    def error(messages: list[Any], origin: Pose2) -> float:
        times = [message.stamp for message in messages]
        true = np.column_stack([np.interp(times, stamps, axis) for axis in places.T])
        apart = origin.apply([message.pose[:2] for message in messages]) - true
        return float(np.sqrt((apart**2).sum(axis=1).mean()))

    return Drive(
        error(estimates, Pose2()),
        error(odometry, truth[0].pose),
        math.dist(places[-1], goal.pose[:2]),
        trial.summary["collisions"],
    )


def motion_errors(
    folder: Path, intrinsics: Sequence[float], method: Method, with_depth: bool
) -> Iterator[tuple[int, float, float]]:
    """For each two frames: the matches, the degrees of turn, and the metres or degrees of way."""
    frames = with_poses(list_rgbd(folder)[0], find_poses(folder) or folder / "pose.txt")
    views = []
    for frame in frames:
        pixels, (fx, fy, cx, cy) = read_picture(frame.colour), intrinsics
        lens = Calibration(pixels.shape[1], pixels.shape[0], fx, fy, cx, cy)
        depth = DepthImage(stamp=0.0, metres=read_depth(frame.depth), calibration=lens)
        image = Image(stamp=0.0, jpeg=encode_jpeg(pixels), calibration=lens)
        features = find_features(image, method, depth=depth if with_depth else None)
        views.append((features, frame.pose or Pose3()))
    for (earlier, was), (later, now) in pairwise(views):
        matches, true = match_features(earlier, later), was.between(now)
        if (found := matches.motion) is None or matches.metric != with_depth:
            yield len(matches.later), math.inf, math.inf
            continue
        turn = math.degrees(np.linalg.norm(true.rotation.between(found.rotation).log()))
        if with_depth:
            yield len(matches.later), turn, math.dist(true[:3], found[:3])
        else:
            cosine = true.position @ found.position / np.linalg.norm(true.position)
            yield len(matches.later), turn, math.degrees(math.acos(min(float(cosine), 1.0)))


def _report(what: str, true: NDArray[np.float64], errors: NDArray[np.float64]) -> None:
    for near, far in pairwise((0.5, 1, 2, 3, 5)):
        if len(here := np.abs(errors[(true > near) & (true <= far)])):
            median, most = np.percentile(here.clip(max=99), [50, 95]) * 100
            print(f"{what}, {near} to {far} m: {len(here)}, median {median:.1f} cm, 95% {most:.1f}")


def _views() -> None:
    scene, rng, poses = Scene(office().grid), np.random.default_rng(1), [Pose2(1.5, 1.2)]
    while len(poses) < VIEWS:
        pose = Pose2(*rng.uniform((0, 0, -math.pi), (12, 8, math.pi)).tolist())
        if scene.nearest(pose, 1)[0] > 0.6:
            poses.append(pose)
    camera = film_from(poses, marker_spacing=1.0, sends_depth=True)
    _markers_and_floor(scene, poses, camera)
    _stereo(poses, camera)
    _places(scene, poses, rng)


def _markers_and_floor(scene: Scene, poses: list[Pose2], camera: Harness) -> None:
    images, positions = camera.sent("image"), camera.sent("marker_map")[0].positions
    detector, scanner = Harness(MarkerDetector), Harness(FloorScanner)
    sightings, beams = [], []
    for pose, image in zip(poses, images, strict=True):
        detector.feed("image", image)
        seen = detector.sent("landmarks")[-1]
        for metres, bearing, number in zip(seen.ranges, seen.bearings, seen.ids, strict=True):
            x, y, _ = pose.compose(seen.mount).between(Pose2(*positions[number]))
            error = math.dist((x, y), (metres * math.cos(bearing), metres * math.sin(bearing)))
            sightings.append((math.hypot(x, y), error))
        scanner.feed("image", image)
        scan = scanner.sent("scan")[-1]
        angles = scan.angle_min + scan.angle_step * np.arange(len(scan.ranges))
        true = scene.cast(pose.compose(scan.mount), angles, 99)
        beams.append(np.column_stack([true, scan.ranges - true])[true < scan.range_max])
    _report("markers", *np.array(sightings).T)
    _report("floor", *np.vstack(beams).T)


def _stereo(poses: list[Pose2], camera: Harness) -> None:
    right = film_from(
        poses[:STEREO_VIEWS], marker_spacing=1.0, mount=CameraMount(0.1, -0.08, 0.35, 0.2)
    )
    stereo = Harness(StereoMatcher)
    for left, partner in zip(camera.sent("image"), right.sent("image"), strict=False):
        stereo.feed("left", left)
        stereo.feed("right", partner)
    found, true = (
        np.array([d.metres for d in h.sent("depth")[:STEREO_VIEWS]]) for h in (stereo, camera)
    )
    print(f"stereo: {np.isfinite(found).mean():.0%} of pixels have depth")
    _report("stereo", true[np.isfinite(found)], (found - true)[np.isfinite(found)])


def _places(scene: Scene, poses: list[Pose2], rng: np.random.Generator) -> None:
    """Half of the places are remembered, and all are visited again from a little to one side."""
    again = [pose.compose(Pose2(*rng.uniform(-0.2, 0.2, 3).tolist())) for pose in poses]
    first, second = film_from(poses, sends_depth=True), film_from(again, sends_depth=True)
    for method in METHODS:
        memory, recalled, right_answers, answers = PlaceMemory(rng), 0, 0, 0
        for image in first.sent("image")[: VIEWS // 2]:
            memory.add(find_features(image, method, 800))
        for index, image in enumerate(second.sent("image")):
            if revisit := memory.recognize(find_features(image, method, 800)):
                earlier = round(revisit.earlier_stamp)
                answers += 1
                recalled += earlier == index
                right_answers += _overlap(scene, poses[earlier], again[index])
        print(
            f"places, {method}: {recalled} of {VIEWS // 2} found again; "
            f"{right_answers} of {answers} answers show the same stretch of wall"
        )


def _overlap(scene: Scene, *poses: Pose2) -> bool:
    angles, walls = np.linspace(-0.6, 0.6, 200), []
    for pose in poses:
        points = scene.cast(pose, angles, 99)[:, None] * np.c_[np.cos(angles), np.sin(angles)]
        walls.append(pose.apply(points))
    return bool(np.linalg.norm(walls[0][:, None] - walls[1], axis=2).min() < 0.03)


def _matches(folder: Path, intrinsics: Sequence[float]) -> None:
    for method in METHODS:
        for with_depth, unit in ((True, "m"), (False, "degrees")):
            for count, turn, way in motion_errors(folder, intrinsics, method, with_depth):
                print(f"{method}: {count} matches, turn {turn:.2f} degrees, way {way:.3f} {unit}")


def _drives(world: Path | None, seeds: Sequence[int]) -> None:
    errands = Errands(world) if world else None
    for seed in seeds:
        params = {"world": str(world), **errands.draw(seed, False)._asdict()} if errands else {}
        print(seed, drive(params, seed), flush=True)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("trial", choices=["views", "matches", "drives"])
    parser.add_argument("path", nargs="?", type=Path)
    parser.add_argument("--intrinsics", nargs=4, type=float, default=RGBD_LENS[2:6])
    add_seeds(parser, range(5))
    options = parser.parse_args()
    if options.trial == "views":
        _views()
    elif options.trial == "drives":
        _drives(options.path, options.seeds)
    elif options.path:
        _matches(options.path, options.intrinsics)
    else:
        parser.error("matches needs a folder")


if __name__ == "__main__":
    main()
