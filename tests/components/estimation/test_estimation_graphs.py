import json
import math

import numpy as np
import pytest
from PIL import Image

from bench.estimation_trials import play
from flow.testing import Harness, assert_replays, run_graph
from flow_components.estimation.estimate_error import landmark_errors
from flow_components.estimation.landmark_slam import LandmarkSlam
from flow_components.formats.mrclam import read_mrclam
from flow_components.geometry import Pose2


def figures(folder, name="estimate.json"):
    return json.loads((folder / name).read_text())


def test_a_simulated_map_is_drawn_replays_and_serves_for_localization(tmp_path):
    run_graph("ekf_slam", {"use_ids": False}, out=tmp_path / "slam", duration=6, keep=[])
    assert figures(tmp_path / "slam")["landmark_rms"] < 0.08
    assert Image.open(tmp_path / "slam/estimate.png").getcolors(2) is None
    assert_replays(tmp_path / "slam")

    table = tmp_path / "slam/landmarks.csv"
    params = {"map": str(table), "use_ids": False}
    run_graph("ekf_localize", params, out=tmp_path / "again", duration=6, keep=[])
    assert figures(tmp_path / "again")["position_rms"] < 0.12
    table.unlink()
    assert_replays(tmp_path / "again")


@pytest.mark.slow
def test_the_robot_reaches_its_goal_on_the_fused_pose(tmp_path):
    run = run_graph("fusion", out=tmp_path, duration=120, keep=["low_pass.filtered_range"])
    summary, errors = figures(tmp_path, "summary.json"), figures(tmp_path)
    assert summary["collisions"] == 0
    assert math.dist(summary["pose"][:2], (10.7, 6.7)) < 0.3
    assert errors["position_rms"] < errors["fix_rms"] / 2
    assert run.sent("low_pass.filtered_range")
    assert_replays(tmp_path)


@pytest.mark.slow
def test_the_robot_reaches_its_goal_by_walls(tmp_path):
    params, keep = {"localizer": "WallLocalizer"}, ["localizer.pose", "hardware.truth"]
    run = run_graph("navigate", params, out=tmp_path, duration=120, keep=keep)
    truth = {true.stamp: true.pose for true in run.sent("hardware.truth")}
    poses = [pose for pose in run.sent("localizer.pose") if pose.stamp in truth]
    assert max(math.dist(pose.pose[:2], truth[pose.stamp][:2]) for pose in poses) < 0.1
    assert math.dist(poses[-1].pose[:2], (10.7, 6.7)) < 0.2
    assert_replays(tmp_path)


@pytest.mark.slow
def test_localization_on_mrclam_is_within_17_centimetres(data):
    folder = data / "landmarks/mrclam7"
    run = run_graph("ekf_localize", {"log": str(folder)}, keep=["localizer.live_pose"])
    ours = np.array([(live.stamp, *live.pose) for live in run.sent("localizer.live_pose")])
    true = np.loadtxt(folder / "Robot1_Groundtruth.dat.gz")
    errors = [ours[:, i] - np.interp(ours[:, 0], true[:, 0], true[:, i]) for i in (1, 2)]
    assert np.sqrt(np.mean(np.hypot(*errors) ** 2)) < 0.17


@pytest.mark.slow
@pytest.mark.parametrize("use_ids", [True, False])
def test_slam_on_mrclam_maps_every_landmark_within_10_centimetres(data, use_ids):
    log = read_mrclam(data / "landmarks/mrclam7")
    with Harness(LandmarkSlam, use_ids=use_ids) as slam:
        play(slam, log._replace(odometry=log.odometry[::4]))
    found = slam.sent("landmark_map")[-1]
    errors, _ = landmark_errors(found, log.landmarks, use_ids, Pose2())
    assert len(found.ids) == errors["found_landmarks"] == 15
    assert errors["landmark_rms"] < 0.10


@pytest.mark.slow
def test_victoria_park_runs_to_its_end_with_every_tree(data):
    params = {"log": str(data / "landmarks/victoria_park.txt.gz")}
    run = run_graph("ekf_slam", params, keep=["slam.landmark_map", "slam.live_pose"])
    assert len(run.sent("slam.live_pose")) == 6969
    assert len(run.sent("slam.landmark_map")[-1].ids) == 151
