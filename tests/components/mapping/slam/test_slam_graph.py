import functools
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trio

import flow
from flow.testing import assert_replays, run_graph
from flow_components.formats import read_map
from support.floor_plans import (
    RING_PATH,
    drifting,
    farthest_from_a_wall,
    odometry_along,
    path_through,
    ring,
    scan_at,
    worst_error,
)

PATH = path_through(RING_PATH, metres=0.2)
STAMPS = [100 + 0.2 * index - 0.5 * (index % 25 == 24) for index in range(len(PATH))]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path, rng, walls = (
        tmp_path_factory.mktemp("ring") / "ring.clf",
        np.random.default_rng(0),
        ring(),
    )
    with path.open("w") as file:
        for pose, odometry, stamp in zip(PATH, odometry_along(PATH, drifting), STAMPS, strict=True):
            front = np.minimum(scan_at(walls, pose, rng).ranges[90:271], 81.83)
            print("FLASER", 181, *front, *odometry, *odometry, stamp, "robot", stamp, file=file)
    return path


@pytest.fixture(scope="module")
def folder(log):
    run = run_graph("slam", {"log": log}, out=log.parent / "run")
    assert [estimate.stamp for estimate in run.sent("slam.pose")] == pytest.approx(STAMPS)
    return log.parent / "run"


def test_every_scan_is_in_the_trajectory_with_its_own_stamp(folder):
    written = np.loadtxt(folder / "trajectory.tum")
    assert written[:, 0] == pytest.approx(STAMPS)
    assert worst_error(odometry_along(PATH, drifting), PATH) > 3
    assert worst_error(written[:, 1:3], PATH) < 0.08


def test_every_occupied_cell_lies_on_a_wall(folder):
    grid = read_map(folder / "map.yaml")
    assert (grid.cells == 100).sum() > 2000
    assert farthest_from_a_wall(grid, ring()) < 0.12


def test_it_replays(folder):
    assert assert_replays(folder).verdict == "identical"


@pytest.mark.slow
def test_the_saved_map_works_in_localize_and_navigate(log, folder, tmp_path):
    saved = folder / "map.yaml"
    run_graph("localize", {"log": log, "map": saved, "start": [0, 0, 0]}, out=tmp_path / "found")
    assert worst_error(np.loadtxt(tmp_path / "found/trajectory.tum")[:, 1:3], PATH) < 0.3
    mission = {"world": saved, "start": [1, 0, 0], "goal": [16, 5, 1.57]}
    run_graph("navigate", mission, out=tmp_path / "driven", keep=[])
    assert np.loadtxt(tmp_path / "driven/trajectory.tum")[-1, 1:3] == pytest.approx(
        [16, 5], abs=0.3
    )


@pytest.mark.slow
def test_in_real_time_with_the_mapper_far_behind_nothing_is_lost(log, folder, tmp_path):
    async def flat_out():
        async with trio.open_nursery() as nursery:
            running = await nursery.start(
                functools.partial(
                    flow.run_graph_async,
                    "slam",
                    {"log": log, "player.speed": math.inf},
                    out=tmp_path / "run",
                )
            )
        return await running.result()

    trio.run(flat_out)
    written = (tmp_path / "run/trajectory.tum").read_text()
    assert written == (folder / "trajectory.tum").read_text()
    assert assert_replays(tmp_path / "run").verdict == "identical"


def evaluate(folder, reference, *options):
    command = [Path(sys.executable).with_name("flow"), "eval", folder, reference, *options]
    figures = json.loads(subprocess.check_output(command))
    assert figures["matched"] == 1
    return figures


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limits"), [("intel", (0.0229, 0.453)), ("aces", (0.0375, 0.373)), ("mit-csail", None)]
)
def test_it_beats_the_published_figures(data, tmp_path, name, limits):
    run_graph("slam", {"log": data / f"carmen/{name}.clf.bz2"}, out=tmp_path / "run", keep=[])
    assert (
        evaluate(tmp_path / "run", data / f"carmen/{name}.reference.txt", "--align")["rms"] < 0.25
    )
    if limits:
        figures = evaluate(tmp_path / "run", data / f"carmen/{name}.relations")
        assert figures["metres"] < limits[0]
        assert figures["degrees"] < limits[1]
