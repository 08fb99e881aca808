"""The component that plays a trajectory to an arm's joints."""

from typing import Annotated

import numpy as np

import flow
from flow_components.actions import Done, Progress
from flow_components.manipulation.messages import JointCommand, JointState, JointTrajectory

_Positive = Annotated[float, flow.Bounds(gt=0, le=10)]

_LONGEST_TICK = 3  # periods: after a stall the trajectory goes on from where it was
_FEEDBACK_RATE = 4  # a second


class TrajectoryFollower(flow.Component):
    """Command an arm along a trajectory, and stop it if it does not keep up."""

    period: Annotated[float, flow.Bounds(ge=1e-3, le=1)] = 0.02
    """Seconds between commands."""
    timeout: _Positive = 0.2
    """Seconds for which a command holds, and after which a reading of the joints is stale."""
    start_tolerance: _Positive = 0.02
    """Radians or metres by which a joint may be from the trajectory's start."""
    path_tolerance: _Positive = 0.2
    """The same, on the way."""
    goal_tolerance: _Positive = 0.0005
    """The same, at the end."""
    settling: _Positive = 1.0
    """Seconds that the arm may take to arrive, after the trajectory's end."""

    joints = flow.Input(JointState, keep="latest")
    """The arm's encoders."""
    follow = flow.Action(JointTrajectory, Progress, Done)
    """Its feedback is the seconds that remain. Cancelling it stops the arm."""
    command = flow.Output(JointCommand)
    """Sent only while it follows."""

    @flow.on(follow)
    def begin(self, goal: flow.Goal[JointTrajectory, Progress, Done]) -> None:
        times, positions = goal.request.times, goal.request.positions
        if not (
            times.ndim == 1
            and positions.ndim == 2
            and len(times) == len(positions)
            and positions.size
            and np.isfinite(positions).all()
            and np.isfinite(times).all()
            and (np.diff(times) > 0).all()
        ):
            goal.fail("a trajectory needs rising times, and a row of finite positions for each")
        elif fault := self._fault(positions[0].tolist(), self.start_tolerance, "its start"):
            goal.fail(fault)
        else:
            self._elapsed, self._ticked_at = float(times[0]), self.now
            self._wanted: list[float] = positions[0].tolist()
            goal.on_cancel(self._halt)

    @flow.every("period")
    def step(self) -> None:
        if (goal := self.follow.current) is None:
            return
        times, positions, before = goal.request.times, goal.request.positions, self._elapsed
        self._elapsed += min(self.now - self._ticked_at, _LONGEST_TICK * self.period)
        self._ticked_at, remaining = self.now, float(times[-1] - self._elapsed)
        self._wanted = [float(np.interp(self._elapsed, times, column)) for column in positions.T]
        fault = self._fault(self._wanted, self.path_tolerance, "the trajectory")
        if remaining <= 0 and not fault:
            if not (short := self._fault(self._wanted, self.goal_tolerance, "its goal")):
                goal.succeed(Done(stamp=self.now))
                return
            fault = short if remaining < -self.settling else ""
        if fault:
            self._halt()
            goal.fail(fault)
            return
        self._send(self.now + self.timeout)
        if int(_FEEDBACK_RATE * before) != int(_FEEDBACK_RATE * self._elapsed):
            goal.feedback(Progress(stamp=self.now, remaining=max(remaining, 0.0)))

    def stop(self) -> None:
        if self.follow.current:
            self._halt()

    def _fault(self, wanted: list[float], tolerance: float, what: str) -> str:
        state = self.joints.latest
        if state is None or not self.now - state.stamp <= self.timeout:
            return "there is no fresh reading of the joints"
        if len(state.positions) != len(wanted):
            return f"the arm has {len(state.positions)} joints, and the trajectory {len(wanted)}"
        for number, (here, there) in enumerate(zip(state.positions, wanted, strict=True), 1):
            if not abs(here - there) <= tolerance:
                return f"joint {number} is {abs(here - there):.4f} from {what}"
        return ""

    def _halt(self) -> None:
        self._send(self.now)

    def _send(self, valid_until: float) -> None:
        self.command.send(
            JointCommand(stamp=self.now, positions=tuple(self._wanted), valid_until=valid_until)
        )
