"""The component that opens and closes a gripper."""

from math import inf
from typing import Annotated

import flow
from flow_components.actions import Done, Progress
from flow_components.manipulation.messages import Grip, GripperCommand, GripperState

_Seconds = Annotated[float, flow.Bounds(gt=0, le=60)]

_STILL = 0.0005  # metres: less is no motion
_NEAR = 0.002  # metres from the opening that was asked for


class GripperController(flow.Component):
    """Move jaws, or switch a suction cup, until it settles, and say whether it caught anything."""

    timeout: _Seconds = 0.2
    """Seconds for which a command holds, and after which a reading is stale."""
    settling: _Seconds = 0.25
    """Seconds without motion after which the gripper has finished."""

    gripper = flow.Input(GripperState, keep="latest")
    """Its opening, and whether it is loaded."""
    grip = flow.Action(Grip, Progress, Done)
    """Closing fails on nothing. Opening fails if the gripper stops short."""
    command = flow.Output(GripperCommand)
    """Sent only while there is a goal."""

    @flow.on(grip)
    def begin(self, goal: flow.Goal[Grip, Progress, Done]) -> None:
        if not 0 <= goal.request.opening < inf:
            goal.fail(f"a gripper cannot open to {goal.request.opening} m")
            return
        self._moved_at, self._opening = self.now, inf
        goal.on_cancel(lambda: self._send(goal.request.opening, self.now))

    @flow.every(0.05)
    def step(self) -> None:
        if (goal := self.grip.current) is None:
            return
        state, wanted = self.gripper.latest, goal.request.opening
        if state is None or not (self.now - state.stamp <= self.timeout and state.opening < inf):
            self._send(wanted, self.now)
            goal.fail("there is no fresh reading of the gripper")
            return
        if abs(state.opening - self._opening) > _STILL:
            self._moved_at, self._opening = self.now, state.opening
        if self.now - self._moved_at < self.settling:
            self._send(wanted, self.now + self.timeout)
        elif wanted == 0 and not state.is_loaded:
            goal.fail("the gripper caught nothing")
        elif wanted > 0 and abs(state.opening - wanted) > _NEAR:
            goal.fail(f"the gripper stopped at {state.opening:.3f} m, and not at {wanted:.3f} m")
        else:
            goal.succeed(Done(stamp=self.now))

    def stop(self) -> None:
        if goal := self.grip.current:
            self._send(goal.request.opening, self.now)

    def _send(self, opening: float, valid_until: float) -> None:
        self.command.send(GripperCommand(stamp=self.now, opening=opening, valid_until=valid_until))
