import functools

import numpy as np
import pytest

from bench import localization_trials as trials
from flow.testing import assert_replays, run_graph
from flow_components.formats import read_map, write_map
from flow_components.geometry import Pose2
from support.synthetic_rooms import office

public_drive = functools.cache(trials.public_drive)


@pytest.mark.parametrize("start_given", [True, False])
def test_localize_writes_the_trajectory_and_replays(tmp_path, start_given):
    mount = Pose2(0.25, 0.0, 0.0)
    drive = trials.simulated_drive(office(Pose2(2, 1, -0.6)), 80, seed=2, mount=mount)
    drive = trials.miscalibrated(drive, np.random.default_rng(0))
    write_map(tmp_path / "office.yaml", drive.grid)
    with (tmp_path / "drive.clf").open("w") as log:
        for scan, odometry in zip(drive.scans, drive.odometry(), strict=True):
            ranges = np.minimum(scan.ranges[45:136], 81.83)  # the front half, 2 degrees apart
            fields = [len(ranges), *ranges, *odometry.compose(mount), *odometry]
            print("FLASER", *fields, 100 + scan.stamp, "robot", scan.stamp, file=log)
    params = {"log": tmp_path / "drive.clf", "map": tmp_path / "office.yaml"}
    if start_given:
        params["start"] = list(drive.truth[0].tolist())

    run = run_graph("localize", params, out=tmp_path / "run")

    written = np.loadtxt(tmp_path / "run/trajectory.tum")
    assert written[:, 0] == pytest.approx([100 + scan.stamp for scan in drive.scans])
    settled = 0 if start_given else 60
    assert written[settled:, 1:3] == pytest.approx(drive.truth[settled:, :2], abs=0.2)
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["intel", "aces", "mit-csail"])
def test_localize_follows_the_reference_of_a_public_log(data, tmp_path, name):
    files = {"log": data / f"carmen/{name}.clf.bz2", "map": data / f"maps/{name}.yaml"}
    run = run_graph("localize", files | {"start": [0, 0, 0]}, out=tmp_path / "run", keep=[])
    reference = np.loadtxt(data / f"carmen/{name}.reference.txt")
    written = np.loadtxt(tmp_path / "run/trajectory.tum")[reference[:, 4].astype(int)]
    assert written[:, 0] == pytest.approx(reference[:, 0], abs=1e-5, rel=0)
    assert trials.rms(np.hypot(*(written[:, 1:3] - reference[:, 1:3]).T)) < 0.06
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
def test_it_finds_itself_on_intel_with_no_start_pose(data):
    drive = public_drive(data, "intel")
    beginning = drive.part(0, 600)._replace(start=None)
    waits = [trials.scans_until_found(trials.errors(beginning, seed)) for seed in range(10)]
    assert sum(wait < 300 for wait in waits) >= 9
    assert sum(wait < 100 for wait in trials.global_starts(drive, 10)) >= 9


@pytest.mark.slow
@pytest.mark.parametrize("stitched", [False, True])
def test_it_recovers_after_minutes_are_cut_from_intel(data, stitched):
    assert max(trials.kidnappings(public_drive(data, "intel"), 10, stitched=stitched)) < 100


@pytest.mark.slow
@pytest.mark.parametrize("fault", trials.FAULTS)
def test_it_holds_on_in_the_corridors_of_aces(data, fault):
    drive = fault(public_drive(data, "aces"), np.random.default_rng(0))
    assert trials.rms(trials.errors(drive, 0)) < 0.08


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["willow/willow-2010-02-18-0.10.yaml", "building_31/building_31.yaml", "nav2_depot/depot.yaml"],
)
def test_it_finds_itself_and_recovers_in_other_buildings(data, name):
    drive = trials.simulated_drive(read_map(data / "maps" / name), 600, seed=3)
    drive = trials.noisy(drive._replace(start=None), np.random.default_rng(0))
    metres = trials.errors(trials.cut(drive, 200, 400, stitched=True), 0)
    assert trials.rms(metres[50:200]) < 0.08
    assert trials.rms(metres[250:]) < 0.08
