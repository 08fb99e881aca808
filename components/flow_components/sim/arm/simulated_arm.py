"""An arm whose joints follow position commands: what the arm's simulators share."""

import json
from collections.abc import Sequence
from math import exp, inf, tau
from typing import Annotated

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.geometry import Pose3
from flow_components.manipulation.arm_component import ArmComponent
from flow_components.manipulation.inverse_kinematics import descend, nearest_first
from flow_components.manipulation.messages import JointCommand, JointState
from flow_components.manipulation.tools import pointing_down
from flow_components.sim.arm.collisions import Collisions
from flow_components.sim.arm.solids import ArmTruth, Solid
from flow_components.sim.settings import Period

_HOME = (0.1, -0.38, 0.25)  # where the tool starts, out of the camera's way
_HOME_GAP = 0.02  # metres between the arm and anything else there
_LONGEST_STEP = 0.025  # seconds: a tick that comes later than this is worked through in parts


class SimulatedArm(ArmComponent):
    """A subclass builds a world, moves the arm in it, and judges the outcome."""

    start_positions: tuple[float, ...] | None = None
    """Of the joints. By default the tool points down, to the right of the work."""
    period: Annotated[float, flow.Bounds(ge=1e-3, le=0.1)] = 0.02
    """Seconds between steps, and between readings."""
    lag: Annotated[float, flow.Bounds(ge=1e-3, le=1)] = 0.03
    """The time constant of each joint's servo, in seconds."""
    truth_period: Period = 0.1
    """Seconds between messages on `truth`."""

    command = flow.Input(JointCommand, keep="latest")
    """The arm holds still after `valid_until`, and for a command that is not sound."""
    joints = flow.Output(JointState)
    """The encoders, at every step."""
    truth = flow.Output(ArmTruth)
    """For simulated sensors, tests and pictures. A real arm has no such output."""

    _is_running = False

    def _set_up(self, solids: Sequence[Solid]) -> None:
        self._collisions = Collisions(self._arm)
        self._here = self._start_among(solids)
        self._started = self._time = self._told_at = -inf
        self._is_running = True

    def _move(self, positions: Floats, seconds: float) -> bool:
        """Step the world with the arm at these positions, or say that something is in the way."""
        raise NotImplementedError

    def _sense(self) -> None:
        """Send what sensors there are besides the encoders."""
        raise NotImplementedError

    def _truth(self) -> ArmTruth:
        raise NotImplementedError

    def _outcome(self) -> tuple[dict[str, object], str]:
        """The entries of summary.json, and why the task is not done if it is not."""
        raise NotImplementedError

    @flow.every("period")
    def step(self) -> None:
        if self._started == -inf:  # not in start(), after which other nodes may take seconds
            self._started = self._time = self.now - self.period
        before, elapsed, count = self._here, self.now - self._time, self._collisions.count
        if elapsed <= 0:
            return
        parts = int(elapsed / _LONGEST_STEP) + 1
        for _ in range(parts):
            self._time += elapsed / parts
            if self._move(wanted := self._servo(elapsed / parts), elapsed / parts):
                self._here = wanted
        self._time = self.now
        if self._collisions.count > count:
            self.log.warning("collision %d: %s", self._collisions.count, self._collisions.last)
        self.joints.send(
            JointState(
                stamp=self.now,
                positions=tuple(self._here.tolist()),
                velocities=tuple(((self._here - before) / elapsed).tolist()),
            )
        )
        self._sense()
        if self.now - self._told_at > self.truth_period - self.period / 2:
            self._told_at = self.now
            self.truth.send(self._truth())

    def stop(self) -> None:
        if not self._is_running:
            return
        self.truth.send(self._truth())
        entries, failure = self._outcome()
        seconds = self._time - self._started if self._started > -inf else 0.0
        summary = {**entries, "collisions": self._collisions.count, "time": seconds}
        (self.out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
        if failure:
            self.fail(failure)

    def _servo(self, seconds: float) -> Floats:
        command, arm = self.command.latest, self._arm
        if not (command and self._time <= command.valid_until and arm.fits(command.positions)):
            return self._here
        goal = np.clip(command.positions, arm.chain.lower, arm.chain.upper)
        farthest = arm.max_speeds * seconds
        step = np.clip((goal - self._here) * (1 - exp(-seconds / self.lag)), -farthest, farthest)
        return np.asarray(self._here + step)

    def _start_among(self, solids: Sequence[Solid]) -> Floats:
        arm, chain = self._arm, self._arm.chain

        def is_clear(positions: Floats, gap: float) -> bool:
            return self._collisions.gap(arm.bones(chain.frames(positions), inf), solids)[0] >= gap

        if self.start_positions is not None:
            given = np.array(self.start_positions)
            if not (arm.fits(given) and ((chain.lower <= given) & (given <= chain.upper)).all()):
                raise flow.InputError(
                    f"start_positions needs a value within the limits of {', '.join(chain.names)}"
                )
            if not is_clear(given, 0.0):
                raise flow.InputError("at start_positions, the arm is in a collision")
            return given
        starts = chain.random_positions(np.random.default_rng(0), 32)
        middle = np.clip(0.0, chain.lower, chain.upper)
        for quarter in range(4):
            home = Pose3(*_HOME, pointing_down(quarter * tau / 4))
            found = nearest_first(chain, descend(chain, home, starts, (1e-4, 1e-3)), middle)
            if clear := [positions for positions in found if is_clear(positions, _HOME_GAP)]:
                # With the elbow up, as an arm at a table works.
                heights = chain.frames(clear)[..., 2, 3].sum(axis=1)
                return np.asarray(clear[int(heights.round(2).argmax())])
        raise flow.InputError(
            f"{self.model}: the arm cannot point its tool down at {list(_HOME)}\n"
            f"  tool_axis, now {self.tool_axis}, must point out of the wrist: on many arms x does. "
            "The table suits arms that reach 0.7 m, with a wrist that bends by a right angle"
        )
