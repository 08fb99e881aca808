"""The component that stands between every command and an arm's motors."""

from math import inf, isfinite
from typing import Annotated

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.control.commands import LONGEST_HOLD, expired_by
from flow_components.manipulation.arm_component import ArmReader
from flow_components.manipulation.messages import GripperCommand, JointCommand, JointState, Wrench
from flow_components.messages import EmergencyStop

_LONGEST_STEP = 0.05  # seconds' worth of motion in one command, however long ago the last was


class ArmGuard(ArmReader):
    """Keep commands within the joints' limits and speeds, and stop the arm when it is not safe."""

    max_force: Annotated[float, flow.Bounds(gt=0, le=1e5)] = 40.0
    """Newtons on the tool, above which it may only give way."""

    wanted = flow.Input(JointCommand, keep="latest")
    """The command to check."""
    wanted_grip = flow.Input(GripperCommand, keep="latest", optional=True)
    """The same for the gripper."""
    joints = flow.Input(JointState, keep="latest")
    """Without fresh readings, the arm may not move."""
    wrench = flow.Input(Wrench, keep="latest", optional=True)
    """If it is wired, the same holds for it."""
    emergency_stop = flow.Input(EmergencyStop, keep="all", optional=True)
    """Stops the arm and the gripper until it is released."""
    command = flow.Output(JointCommand)
    """What is let through. It expires no later than what was wanted, or than the readings."""
    grip = flow.Output(GripperCommand)
    """The same for the gripper."""

    def start(self) -> None:
        self._load_arm()
        self._passed = JointCommand(stamp=-inf, positions=(), valid_until=-inf)
        self._is_stopped = False
        self._complaint = ""

    @flow.on(wanted)
    def check(self, wanted: JointCommand) -> None:
        chain, state = self._arm.chain, self.joints.latest
        if self._is_stopped or wanted.valid_until <= self.now:
            self._halt(wanted.valid_until)
        elif not (self._arm.fits(wanted.positions) and self._is_timely(wanted.valid_until)):
            self._refuse(wanted, f"a command needs {len(chain.names)} finite positions, and an end")
        elif state is None or (here := self._positions(state)) is None:
            self._refuse(wanted, "there is no fresh, sound reading of the joints")
        else:
            goal = self._paced(np.clip(wanted.positions, chain.lower, chain.upper), here)
            if fault := self._force_fault(here, goal):
                self._refuse(wanted, fault)
                return
            read_at = min(state.stamp, self.wrench.latest.stamp if self.wrench.latest else inf)
            self._complaint = ""
            self._pass(tuple(goal.tolist()), min(wanted.valid_until, read_at + self.joint_timeout))

    @flow.on(wanted_grip)
    def check_grip(self, wanted: GripperCommand) -> None:
        if (
            not self._is_stopped
            and 0 <= wanted.opening < inf
            and self._is_timely(wanted.valid_until)
        ):
            self.grip.send(wanted)
        else:
            self._halt_gripper(wanted.valid_until)

    @flow.on(emergency_stop)
    def switch(self, stop: EmergencyStop) -> None:
        self._is_stopped = stop.engaged
        if stop.engaged:
            self._halt(self.now)
            self._halt_gripper(self.now)

    def _is_timely(self, valid_until: float) -> bool:
        return isfinite(valid_until) and valid_until - self.now <= LONGEST_HOLD

    def _paced(self, goal: Floats, here: Floats) -> Floats:
        """As far along the straight line to `goal` as the slowest joint can go."""
        last = np.array(self._passed.positions) if self._passed.valid_until > self.now else here
        allowed = self._arm.max_speeds * min(self.now - self._passed.stamp, _LONGEST_STEP)
        step = goal - last
        if not (too_far := np.abs(step) > allowed).any():
            return goal
        return np.asarray(last + step * (allowed[too_far] / np.abs(step[too_far])).min())

    def _force_fault(self, here: Floats, goal: Floats) -> str:
        if not self.wrench.wired:
            return ""
        if (force := self._force(self.wrench.latest)) is None:
            return "there is no fresh, sound reading of the force"
        if np.linalg.norm(force) <= self.max_force:
            return ""
        motion = self._arm.chain.jacobian(here)[:3] @ (goal - here)
        return "" if motion @ force > 0 else f"the force is over {self.max_force:g} N"

    def _refuse(self, wanted: JointCommand, complaint: str) -> None:
        if complaint != self._complaint:
            self._complaint = complaint
            self.log.warning("the arm may not move: %s", complaint)
        self._halt(wanted.valid_until)

    def _halt(self, valid_until: float) -> None:
        self._pass(self._passed.positions, expired_by(valid_until, self.now))

    def _halt_gripper(self, valid_until: float) -> None:
        expired = expired_by(valid_until, self.now)
        self.grip.send(GripperCommand(stamp=self.now, opening=0.0, valid_until=expired))

    def _pass(self, positions: tuple[float, ...], valid_until: float) -> None:
        self._passed = JointCommand(stamp=self.now, positions=positions, valid_until=valid_until)
        self.command.send(self._passed)
