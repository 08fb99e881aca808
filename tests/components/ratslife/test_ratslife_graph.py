import json
from math import dist

import pytest

import flow
from flow.testing import assert_replays, run_graph


def test_a_feeder_in_a_wall_is_refused():
    with pytest.raises(flow.InputError, match=r"the feeder \[0.05, 1\] is inside a wall"):
        run_graph("ratslife", {"feeders": [[0.05, 1]], "blue": "wall_brain"})


@pytest.mark.slow
def test_a_game_replays_and_a_starved_robot_stands_still(tmp_path):
    params = {"feeders": [[2.5, 0.55]], "game.energy": 15, "encore": 5}
    run = run_graph("ratslife", params, out=tmp_path)
    result = json.loads((tmp_path / "ratslife.json").read_text())
    assert result["winner"] == "blue"
    assert result["robots"]["red"] == {"lived": 15, "energy": 0, "meals": 0}
    assert result["robots"]["blue"] == pytest.approx(
        {"lived": 20, "energy": 55, "meals": 1}, abs=0.2
    )
    poses = [truth.pose for truth in run.sent("red.hardware.truth")]
    assert dist(poses[140][:2], poses[150][:2]) > 0.1
    assert dist(poses[160][:2], poses[-1][:2]) < 1e-3
    assert (tmp_path / "ratslife.png").stat().st_size > 1000
    assert_replays(run)


@pytest.mark.slow
def test_the_mapper_outlives_the_wall_follower(tmp_path):
    run_graph("ratslife", {"encore": 1}, out=tmp_path, keep=())
    result = json.loads((tmp_path / "ratslife.json").read_text())
    assert result["winner"] == "blue"
    assert result["robots"]["blue"]["meals"] > result["robots"]["red"]["meals"] > 0


@pytest.mark.slow
def test_two_mappers_keep_their_own_files(tmp_path):
    run_graph("ratslife", {"red": "mapping_brain", "duration": 2}, out=tmp_path, keep=())
    for pattern in ("map-{}.png", "trajectory-{}.tum"):
        blue, red = ((tmp_path / pattern.format(name)).read_bytes() for name in ("blue", "red"))
        assert blue != red


def test_in_another_world_the_robot_whose_start_does_not_fit_is_named():
    with pytest.raises(
        flow.InputError, match=r"red's start .* wall\n  give red a start of its own"
    ):
        run_graph("ratslife", {"world": "office", "blue": "wall_brain"})
