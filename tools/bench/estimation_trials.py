"""Monte Carlo runs of the Kalman filters: is each as wrong as its covariance says, and no more?

The normalized estimation error squared (NEES) of a pose averages 3 for a consistent filter.
"""

from collections.abc import Callable, Iterator
from math import cos, exp, hypot, sin, sqrt
from pathlib import Path
from statistics import mean

import numpy as np

from bench.public_data import find_data
from bench.table import Row, print_table
from flow.testing import Harness
from flow_components.drivers.gps import GpsFix
from flow_components.estimation.estimate_error import landmark_errors
from flow_components.estimation.landmark_localizer import LandmarkLocalizer
from flow_components.estimation.landmark_slam import LandmarkSlam
from flow_components.estimation.pose_fusion import PoseFusion
from flow_components.formats.landmark_log import LandmarkLog
from flow_components.formats.mrclam import read_mrclam
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import Imu, Odometry, PoseEstimate
from flow_components.sim.landmark_drive import simulate_drive

RUNS = 50
STEP = 0.05  # seconds between gyro readings; odometry takes two of them, and a fix twenty
ANTENNA = (0.4, -0.2)

Arrival = tuple[float, str, Imu | Odometry | GpsFix]


def nees(estimate: PoseEstimate, true: Pose2) -> float:
    assert estimate.covariance is not None
    error = np.subtract(estimate.pose, true)
    error[2] = wrap_angle(error[2])
    return float(error @ np.linalg.solve(estimate.covariance, error))


def outdoor_drive(seed: int, seconds: float) -> tuple[list[Arrival], dict[float, Pose2]]:
    """What sensors with `PoseFusion`'s default errors send, by arrival, and the truth by stamp."""
    rng, usual = np.random.default_rng(seed), PoseFusion()
    pose = Pose2(rng.uniform(-50, 50), rng.uniform(-50, 50), rng.uniform(-np.pi, np.pi))
    bias, scale = rng.normal(0, usual.gyro_bias), rng.normal(1, usual.scale_error)
    drift, kept = rng.normal(0, usual.gps_drift, 2), exp(-20 * STEP / usual.gps_drift_time)
    phase, reckoned, before = rng.uniform(0, 7), Pose2(), pose
    truth = {0.0: pose}
    arrivals: list[Arrival] = [(0.0, "odometry", Odometry(stamp=0.0, pose=reckoned))]
    for count in range(1, round(seconds / STEP) + 1):
        stamp = count * STEP
        speed, turn_rate = 1 + 0.5 * sin(stamp / 3 + phase), 0.3 * cos(stamp / 4 + phase)
        pose = truth[stamp] = pose.compose(Pose2.exp((speed * STEP, 0.0, turn_rate * STEP)))
        bias += rng.normal(0, usual.gyro_bias_walk * sqrt(STEP))
        felt = rng.normal(turn_rate + bias, usual.gyro_noise / sqrt(STEP))
        imu = Imu(stamp=stamp, angular_velocity=(0.0, 0.0, felt), acceleration=(0.0, 0.0, 9.81))
        arrivals.append((stamp, "imu", imu))
        if count % 2 == 0:
            (forward, left, turn), before = before.between(pose).log(), pose
            metres = hypot(forward, left)
            shift, swing = sqrt(metres), sqrt(metres + abs(turn))
            sigmas = [usual.position_noise * shift] * 2 + [usual.heading_noise * swing]
            forward, left, turn = rng.normal((scale * forward, scale * left, turn), sigmas).tolist()
            reckoned = reckoned.compose(Pose2.exp((forward, left, turn)))
            arrivals.append((stamp, "odometry", Odometry(stamp=stamp, pose=reckoned)))
        if count % 20 == 0:
            drift = rng.normal(kept * drift, usual.gps_drift * sqrt(1 - kept**2))
            x, y = rng.normal(pose.apply(ANTENNA) + drift, usual.gps_noise).tolist()
            fix = GpsFix(stamp=stamp, latitude=0.0, longitude=0.0, x=x, y=y)
            arrivals.append((stamp + rng.uniform(0, 0.6), "fix", fix))
    return sorted(arrivals, key=lambda arrival: arrival[0]), truth


def fusion_trial(seed: int, knows_start: bool, seconds: float = 60.0) -> list[float]:
    """The NEES of each live pose in the second half of a drive."""
    arrivals, truth = outdoor_drive(seed, seconds)
    with Harness(PoseFusion, antenna=ANTENNA) as fusion:
        if knows_start:
            start = PoseEstimate(stamp=0.0, pose=truth[0.0], covariance=np.zeros((3, 3)))
            fusion.feed("set_pose", start)
        for _, port, message in arrivals:
            fusion.feed(port, message)
    poses = fusion.sent("live_pose")
    return [nees(pose, truth[pose.stamp]) for pose in poses if pose.stamp > seconds / 2]


def play(harness: Harness, log: LandmarkLog) -> None:
    harness.feed("noise", log.noise)
    if log.initial_pose is not None:
        harness.feed("set_pose", log.initial_pose)
    for message in log._replace(truth=[]).in_order():
        harness.feed("odometry" if isinstance(message, Odometry) else "landmarks", message)


def landmark_trial(seed: int, maps: bool, use_ids: bool) -> tuple[list[float], dict[str, float]]:
    """The NEES at each sighting of a little over a lap, and the errors of the final map."""
    log = simulate_drive(np.random.default_rng(seed), laps=1.1)
    assert log.landmarks is not None
    with Harness(LandmarkSlam if maps else LandmarkLocalizer, use_ids=use_ids) as harness:
        if not maps:
            harness.feed("map", log.landmarks)
        play(harness, log)
    truth = {true.stamp: true.pose for true in log.truth}
    errors, _ = landmark_errors(harness.sent("landmark_map")[-1], log.landmarks, use_ids, Pose2())
    errors["landmarks"] = len(harness.sent("landmark_map")[-1].ids)
    return [nees(pose, truth[pose.stamp]) for pose in harness.sent("pose")], errors


def consistency(name: str, trial: Callable[[int], list[float]], runs: int) -> Row:
    from scipy.stats import chi2

    by_moment = np.mean([trial(seed) for seed in range(runs)], axis=0)
    low, high = (chi2.ppf(share, 3 * runs) / runs for share in (0.025, 0.975))
    inside = ((low <= by_moment) & (by_moment <= high)).mean()
    return Row(
        f"{name}, {runs} runs",
        f"NEES {by_moment.mean():.2f}",
        f"3, and from {low:.2f} to {high:.2f} at 95% of moments",
        f"{inside:.0%} of moments",
    )


def mrclam_trial(log: LandmarkLog, skipped: float, use_ids: bool) -> str:
    """SLAM on what is left of a log without its first seconds."""
    assert log.landmarks is not None
    start = next(true for true in log.truth if true.stamp >= log.odometry[0].stamp + skipped)
    rest = log._replace(
        odometry=[message for message in log.odometry if message.stamp >= start.stamp],
        sightings=[message for message in log.sightings if message.stamp >= start.stamp],
        initial_pose=start,
    )
    with Harness(LandmarkSlam, use_ids=use_ids) as slam:
        play(slam, rest)
    found = slam.sent("landmark_map")[-1]
    fits = [
        landmark_errors(found, log.landmarks, use_ids, guess)[0]
        for guess in (
            start.pose.compose(Pose2(heading=turn)).compose(start.pose.inverse())
            for turn in np.arange(-1, 1, 0.2)
        )
    ]
    return f"{min(fit['landmark_rms'] for fit in fits):.3f} m RMS, {len(found.ids)} landmarks"


def mrclam_rows(folder: Path) -> Iterator[Row]:
    logs = {corrected: read_mrclam(folder, correct_ranges=corrected) for corrected in (True, False)}
    for corrected, skipped in ((False, 0), (True, 150), (True, 330), (True, 500)):
        yield Row(
            f"EKF SLAM on MRCLAM 7 from {skipped} s, {'corrected' if corrected else 'raw'} ranges",
            f"{mrclam_trial(logs[corrected], skipped, use_ids=False)}, without ids",
            f"{mrclam_trial(logs[corrected], skipped, use_ids=True)}, with ids",
            "",
        )


def measure() -> Iterator[Row]:
    yield consistency("Fusion from a known start", lambda seed: fusion_trial(seed, True), RUNS)
    yield consistency("Fusion with no start", lambda seed: fusion_trial(seed, False), RUNS)
    yield consistency(
        "Landmark localization", lambda seed: landmark_trial(seed, False, True)[0], RUNS // 2
    )
    for use_ids in (True, False):
        name = f"EKF SLAM {'with' if use_ids else 'without'} ids"
        trials = [landmark_trial(seed, True, use_ids) for seed in range(RUNS // 2)]
        yield consistency(name, [values for values, _ in trials].__getitem__, len(trials))
        errors = [figures["landmark_rms"] for _, figures in trials]
        extra = sum(figures["landmarks"] - figures["found_landmarks"] for _, figures in trials)
        yield Row(
            f"{name}: the landmarks of those runs",
            f"{mean(errors):.3f} m RMS, {max(errors):.3f} m at worst",
            "the simulation's own",
            f"{extra} too many in all",
        )
    if data := find_data():
        yield from mrclam_rows(data / "landmarks/mrclam7")


if __name__ == "__main__":
    print_table(measure())
