"""The component that plans an arm's motions."""

from math import isfinite
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.actions import Progress
from flow_components.arrays import Floats
from flow_components.manipulation.arm_component import ArmReader
from flow_components.manipulation.messages import (
    ArmPlan,
    GripperState,
    JointState,
    JointTrajectory,
    Reach,
)
from flow_components.planning.sampling import NoPathError

_Share = Annotated[float, flow.Bounds(ge=0.01, le=1)]

_LONGEST_APPROACH = 2.0  # metres


class ArmPlanner(ArmReader):
    """Plan timed trajectories clear of the table, obstacles and the arm itself, by RRT."""

    margin: Annotated[float, flow.Bounds(ge=0.002, le=0.05)] = 0.015
    """Metres kept clear, except in the straight approach."""
    speed: _Share = 0.8
    """The share of each joint's top speed: the model's, but at most 2 rad/s or 0.5 m/s."""
    approach_speed: _Share = 0.25
    """The same, in the approach and the retreat."""
    ramp: Annotated[float, flow.Bounds(ge=0.01, le=60)] = 0.4
    """Seconds that a joint needs to reach its top speed. It sets the acceleration."""
    iterations: Annotated[int, flow.Bounds(ge=1, le=1_000_000)] = 1500
    """The budget of each search."""

    joints = flow.Input(JointState, keep="latest")
    """Where a plan begins."""
    gripper = flow.Input(GripperState, keep="latest", optional=True)
    """For plans to joint positions. Without it, jaws are taken to be wide open."""
    plan = flow.Action(Reach, Progress, ArmPlan)
    """It fails, and says why, if no goal can be reached."""

    def start(self) -> None:
        # Here, so that neither checking a graph nor the first plan waits for scipy.
        from flow_components.manipulation import reaching, timing  # noqa: F401

        self._load_arm()

    @flow.on(plan)
    def answer(self, goal: flow.Goal[Reach, Progress, ArmPlan]) -> None:
        if (start := self._positions(self.joints.latest)) is None:
            goal.fail("there is no fresh reading of the joints")
        elif fault := self._fault(goal.request):
            goal.fail(fault)
        else:
            try:
                goal.succeed(self._plan(goal.request, start))
            except NoPathError as error:
                goal.fail(str(error))

    def _fault(self, request: Reach) -> str:
        chain = self._arm.chain
        if not (0 <= request.approach <= _LONGEST_APPROACH and isfinite(request.table)):
            return f"a goal needs a table's height, and an approach of 0 to {_LONGEST_APPROACH:g} m"
        for points in (request.obstacles, request.held):
            if points is not None and not (points.shape[1:] == (3,) and np.isfinite(points).all()):
                return "points must be finite rows of x, y and z"
        if not all(isfinite(grasp.opening) for grasp in request.grasps):
            return "a grasp's opening must be finite"
        if not request.grasps and not self._arm.fits(request.positions):
            return f"a goal needs a grasp, or a position for each of {', '.join(chain.names)}"
        return ""

    def _plan(self, request: Reach, start: Floats) -> ArmPlan:
        from flow_components.manipulation.clearance import Clearance
        from flow_components.manipulation.reaching import Reacher
        from flow_components.manipulation.timing import time_curve, time_path

        arm, grasp = self._arm, None
        obstacles, held = _rows(request.obstacles), _rows(request.held)
        clearance = Clearance(arm, request.table, obstacles, held, self.margin)
        reacher = Reacher(arm, clearance, self.margin, self.iterations, self.rng)
        if request.grasps:
            grasp, path, line = reacher.to_grasp(start, request.grasps, request.approach)
        else:
            opening = self._opening(self.gripper.latest)
            line = np.array([request.positions])
            path = reacher.to_positions(start, line[0], opening)
        accelerations = arm.max_speeds / self.ramp
        times, positions = time_path(path, self.speed * arm.max_speeds, accelerations)
        reach = JointTrajectory(stamp=self.now, times=times, positions=positions)
        times, positions = time_curve(line, self.approach_speed * arm.max_speeds, accelerations)
        return ArmPlan(
            stamp=self.now,
            reach=reach,
            approach=JointTrajectory(stamp=self.now, times=times, positions=positions),
            retreat=JointTrajectory(stamp=self.now, times=times, positions=positions[::-1].copy()),
            grasp=grasp,
        )


def _rows(points: NDArray[np.float32] | None) -> Floats:
    return np.zeros((0, 3)) if points is None else points.astype(np.float64)
