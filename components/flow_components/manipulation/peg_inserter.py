"""The component that puts a peg into a hole by force feedback."""

from math import inf, isfinite
from typing import Annotated

import numpy as np

import flow
from flow_components.actions import Done, Progress
from flow_components.arrays import Floats
from flow_components.manipulation.arm_component import ArmReader
from flow_components.manipulation.inverse_kinematics import solve_ik
from flow_components.manipulation.messages import Insert, JointCommand, JointState, Wrench
from flow_components.manipulation.peg_search import PegSearch

_Small = Annotated[float, flow.Bounds(ge=1e-6, le=0.1)]

_TARE = 10  # readings, whose mean is the sensor's bias and the tool's weight
_BEHIND = 0.003  # metres between the peg and its target, at most
_TOLERANCE = (2e-6, 0.01)  # metres and radians, for inverse kinematics


class PegInserter(ArmReader):
    """Lower a peg until it touches, search along a spiral, and press it home where it drops."""

    period: Annotated[float, flow.Bounds(ge=1e-3, le=0.1)] = 0.02
    """Seconds between commands."""
    press: Annotated[float, flow.Bounds(gt=0, le=1000)] = 5.0
    """Newtons downward."""
    admittance: _Small = 0.0008
    """Metres a second for each newton. Times the contact's stiffness, keep it under 10 a second."""
    pitch: _Small = 0.00035
    """Metres between the spiral's rings: less than the hole's diameter minus the peg's."""
    speed: _Small = 0.006
    """Metres a second along the spiral."""
    radius: _Small = 0.005
    """Metres from the centre at which it gives up."""

    joints = flow.Input(JointState, keep="latest")
    """The arm's encoders."""
    wrench = flow.Input(Wrench, keep="latest")
    """The force sensor. It is zeroed at each goal, when the peg must be touching nothing."""
    insert = flow.Action(Insert, Progress, Done)
    """From where the peg is, with its rotation held. Cancelling it stops the arm."""
    command = flow.Output(JointCommand)
    """Sent only while there is a goal."""

    def start(self) -> None:
        self._load_arm()

    @flow.on(insert)
    def begin(self, goal: flow.Goal[Insert, Progress, Done]) -> None:
        request = goal.request
        if not (isfinite(request.surface) and 0 < request.depth < inf):
            goal.fail(f"a hole cannot be {request.depth} m deep, at a height of {request.surface}")
        elif (positions := self._positions(self.joints.latest)) is None:
            goal.fail("there is no fresh reading of the joints")
        else:
            self._wanted, self._pose = positions, self._arm.chain.forward(positions)
            self._search = PegSearch(
                self._pose.position,
                request.surface,
                request.depth,
                press=self.press,
                admittance=self.admittance,
                pitch=self.pitch,
                speed=self.speed,
                radius=self.radius,
            )
            self._unloaded: list[Floats] = []
            goal.on_cancel(lambda: self._send(self.now))

    @flow.every("period")
    def step(self) -> None:
        if (goal := self.insert.current) is None:
            return
        fault = self._advance()
        if not fault and self._search.phase != "seated":
            self._send(self.now + self.joint_timeout)
            return
        self._send(self.now)
        if fault:
            goal.fail(fault)
        else:
            goal.succeed(Done(stamp=self.now))

    def stop(self) -> None:
        if self.insert.current:
            self._send(self.now)

    def _advance(self) -> str:
        search, chain = self._search, self._arm.chain
        if (force := self._force(self.wrench.latest)) is None:
            return "there is no fresh reading of the force"
        if (positions := self._positions(self.joints.latest)) is None:
            return "there is no fresh reading of the joints"
        if np.linalg.norm(chain.frames(positions)[-1, :3, 3] - search.target) > _BEHIND:
            return "the arm does not follow"
        if len(self._unloaded) < _TARE:
            self._unloaded.append(force)
            self._bias = np.mean(self._unloaded, axis=0)
            return ""
        search.step(force - self._bias, self.period)
        x, y, z = search.target.tolist()
        pose = self._pose._replace(x=x, y=y, z=z)
        wanted = solve_ik(chain, pose, self._wanted, restarts=0, tolerance=_TOLERANCE)
        if wanted is None:
            return "the search leads out of the arm's reach"
        self._wanted = wanted
        return search.reason

    def _send(self, valid_until: float) -> None:
        positions = tuple(self._wanted.tolist())
        self.command.send(
            JointCommand(stamp=self.now, positions=positions, valid_until=valid_until)
        )
