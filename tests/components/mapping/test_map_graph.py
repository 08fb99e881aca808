import json

import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from flow.testing import assert_replays
from flow_components.formats import read_map
from flow_components.geometry import Pose2
from flow_tools.commands.evaluate import evaluate
from support.carmen_logs import flaser, odom

WALLS = np.array([3.02, 2.02])  # a room's half length and half width


def centres(grid, chosen):
    return grid.origin.apply((np.argwhere(chosen)[:, ::-1] + 0.5) * grid.resolution)


def test_a_room_is_drawn_from_an_off_centre_laser_and_replays(tmp_path, flow_run, capsys):
    poses = [Pose2(i / 20 - 1, 0.3, 0.3 * i - 3) for i in range(20)]
    stamps = [100 + i // 2 for i in range(20)]  # they tie, as rounded stamps do
    with (tmp_path / "room.clf").open("w") as log:
        for stamp, pose in zip(stamps, poses, strict=True):
            laser = pose.compose(Pose2(0.3, 0.1, 0.2))
            angles = laser.heading + np.radians(np.arange(-90, 90.1, 0.5))
            rays = np.column_stack([np.cos(angles), np.sin(angles)])
            ranges = ((np.sign(rays) * WALLS - laser[:2]) / rays).min(axis=1)
            log.write(odom(stamp, (9, 9, 0)) + flaser(stamp, ranges, pose, laser))

    run = flow_run("map", {"log": tmp_path / "room.clf"})

    grid = read_map(run.folder / "map.yaml")
    walls = centres(grid, grid.cells == 100)
    assert np.abs(np.abs(walls) - WALLS).min(axis=1).max() < 0.025
    assert len(walls) * 0.05 == pytest.approx(4 * WALLS.sum(), rel=0.03)
    assert np.sum(grid.cells == 0) * 0.05**2 == pytest.approx(4 * WALLS.prod(), rel=0.03)
    rows = np.loadtxt(run.folder / "trajectory.tum")
    assert rows[:, 0].tolist() == stamps
    assert np.c_[rows[:, 1:3], 2 * np.arctan2(*rows[:, 6:].T)] == pytest.approx(np.array(poses))
    assert assert_replays(run).verdict == "identical"

    (tmp_path / "truth.txt").write_text("100 -1 0.8 0\n")
    evaluate(run.folder, tmp_path / "truth.txt")
    assert json.loads(capsys.readouterr().out)["rms"] == pytest.approx(0.5)


@pytest.mark.slow
def test_the_corrected_intel_log_gives_the_reference_floor_plan(data, flow_run):
    run = flow_run("map", {"log": data / "carmen/intel-corrected.log.gz"}, keep=[])
    ours, theirs = read_map(run.folder / "map.yaml"), read_map(data / "maps/intel.yaml")
    for one, other in ((ours, theirs), (theirs, ours)):
        points = other.origin.inverse().apply(centres(one, one.cells == 100))
        columns, rows = (points // other.resolution).astype(int).T
        cells_away = distance_transform_edt(other.cells != 100)[rows, columns]
        assert np.mean(cells_away < 1.5) > 0.95
    assert len(np.loadtxt(run.folder / "trajectory.tum")) == 910
    assert assert_replays(run).verdict == "identical"
