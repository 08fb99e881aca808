import math

import numpy as np
import pytest

from bench.arms import OWN_ARM
from flow.testing import Harness
from flow_components.geometry import Pose3
from flow_components.manipulation import read_urdf
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.arm_planner import ArmPlanner
from flow_components.manipulation.messages import (
    Grasp,
    GripperState,
    JointState,
    Reach,
)
from flow_components.manipulation.timing import time_path
from flow_components.manipulation.tools import Jaws, pointing_down
from flow_components.sim.arm.collisions import Collisions
from flow_components.sim.arm.solids import (
    TABLE,
    Solid,
    surface_of,
)

ARM = Arm(read_urdf(OWN_ARM).chain(), Jaws(), 0.03)
BENT = (-0.8, 0.5, 1.5, 0.0, 1.14, 0.0)


@pytest.mark.parametrize(("speed", "acceleration"), [(0.5, 100), (100, 2)])
def test_a_move_takes_the_quintics_least_time(speed, acceleration):
    path = np.array([[0.0, 0], [2, 1], [2, 1], [0, 1]])
    times, positions = time_path(path, np.full(2, speed), np.full(2, acceleration))
    each = max(15 / 8 * 2 / speed, math.sqrt(10 / math.sqrt(3) * 2 / acceleration))
    assert times[-1] == pytest.approx(2 * each, rel=0.002)
    speeds = np.diff(positions, axis=0) / np.diff(times)[:, None]
    assert np.abs(speeds).max() <= speed
    assert np.abs(np.diff(speeds, axis=0) / times[1]).max() <= acceleration
    assert positions[[0, len(times) // 2, -1]] == pytest.approx(path[[0, 1, 3]])


def plan(**goal):
    planner = Harness(ArmPlanner, model=OWN_ARM)
    planner.feed("joints", JointState(stamp=0.0, positions=BENT))
    return planner.call("plan", Reach(stamp=0.0, **goal))


def test_a_plan_goes_round_a_wall_and_then_straight_down_to_the_first_grasp_in_reach():
    wall = Solid("obstacle", Pose3(0.45, 0, 0.15), (0.2, 0.02, 0.3))
    far, near = (Grasp(Pose3(x, 0.3, 0.03, pointing_down(0)), 0.05) for x in (2.0, 0.35))
    found = plan(grasps=(far, near), approach=0.1, obstacles=np.float32(surface_of(wall))).result

    def least_gap(rows):
        bones = ARM.bones(ARM.chain.frames(rows), 0.05)
        return min(Collisions(ARM).gap(each, [TABLE, wall])[0] for each in bones)

    reach = found.reach.positions
    assert least_gap(np.linspace(reach[0], reach[-1], 30)) < 0 < 0.007 < least_gap(reach)
    assert found.grasp == near and reach[0] == pytest.approx(BENT)
    assert reach[-1] == pytest.approx(found.approach.positions[0])
    line = ARM.chain.frames(found.approach.positions)[:, -1, :3, 3]
    assert np.abs(line[:, :2] - [0.35, 0.3]).max() < 1e-4
    assert line[[0, -1], 2] == pytest.approx([0.13, 0.03], abs=1e-4)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ({"grasps": (Grasp(Pose3(2, 0, 0)),)}, "out of the arm's reach"),
        ({"grasps": (Grasp(Pose3(0.4, 0, -0.02, pointing_down(0))),)}, "clear of all else"),
        ({"positions": (0.0, 1.9, 1.0, 0.0, 0.0, 0.0)}, "the goal is in collision"),
        ({"positions": (0.0, 0.0, 0.0, 0.0, 3.0, 0.0)}, "the goal is out of bounds"),
        ({"positions": (0.0, math.nan)}, "a position for each of waist"),
        ({"positions": BENT, "obstacles": np.full((1, 3), np.nan, np.float32)}, "finite"),
    ],
)
def test_the_planner_says_why_it_has_no_plan(goal, reason):
    assert reason in plan(**goal).reason


def test_jaws_that_read_nan_are_planned_for_as_wide_open():
    planner = Harness(ArmPlanner, model=OWN_ARM)
    planner.feed("joints", JointState(stamp=0.0, positions=BENT))
    planner.feed("gripper", GripperState(stamp=0.0, opening=math.nan))
    assert planner.call("plan", Reach(stamp=0.0, positions=(0.0, *BENT[1:]))).state == "succeeded"
