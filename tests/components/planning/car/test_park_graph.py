import json
import math
from pathlib import Path

import pytest

from bench.errands import Errand, Errands
from bench.park_trials import park
from flow.testing import assert_replays, run_graph
from flow_components.geometry import Pose2

pytestmark = pytest.mark.slow


def assert_parked(parked):
    assert (parked.failure, parked.collisions) == ("", 0)
    assert parked.metres_off < 0.08
    assert parked.radians_off < 0.1


def test_with_no_parameter_the_car_reaches_its_pose_and_replays(tmp_path):
    run = run_graph("park", out=tmp_path, duration=120)
    summary, goal = json.loads((tmp_path / "summary.json").read_text()), run.sent("mission.goal")[0]
    assert summary["pose"] == pytest.approx(list(goal.pose), abs=0.08)
    assert summary["collisions"] == 0
    assert max(abs(wheels.steering) for wheels in run.sent("base.wheel_speeds")) > 0.3
    assert (tmp_path / "route.png").exists()
    assert assert_replays(run).verdict == "identical"


def test_a_long_car_turns_round_in_the_maze(tmp_path):
    errand = Errand(Pose2(2, 0.55), Pose2(2.5, 0.55, math.pi), [])
    parked = park(Path("maze"), errand, 0, {"wheelbase": 0.35}, tmp_path)
    assert_parked(parked)
    assert parked.gear_changes >= 2


def test_it_goes_round_obstacles_that_the_map_lacks(tmp_path):
    errand = Errands(Path("office")).draw(1, with_obstacles=True)
    assert errand.obstacles
    assert_parked(park(Path("office"), errand, 1, {}, tmp_path))


def test_a_goal_in_a_wall_ends_the_run_with_the_reason():
    run = run_graph("park", {"goal": [4.55, 1, 0]}, duration=30, check=False)
    assert run.status == 1
    assert "in a wall" in run.reason
