"""The component that ends a simulated run for a robot that would go on for ever."""

import json
from math import dist
from typing import Annotated

import flow
from flow_components.actions import Destination
from flow_components.messages import PoseEstimate


class Trial(flow.Component):
    """End a simulated run when time is up, or the robot is truly at its goal. Writes trial.json."""

    duration: Annotated[float, flow.Bounds(gt=0, le=1e7)] = 120.0
    """Seconds from the first true pose."""
    within: Annotated[float, flow.Bounds(gt=0, le=1000)] = 0.5
    """Metres from the goal that count as being there."""
    ends_at_goal: bool = True
    """If false, the arrival is only noted."""

    truth = flow.Input(PoseEstimate)
    """The simulator's true pose."""
    goal = flow.Input(Destination, keep="latest", optional=True)
    """Where the robot should get to."""

    def start(self) -> None:
        self._began: float | None = None
        self._arrived: float | None = None

    @flow.on(truth)
    def judge(self, truth: PoseEstimate) -> None:
        if self._began is None:
            self._began = truth.stamp
        elapsed, goal = truth.stamp - self._began, self.goal.latest
        if goal and self._arrived is None and dist(truth.pose[:2], goal.pose[:2]) <= self.within:
            self._arrived = round(elapsed, 3)
            self.log.info(f"at the goal after {elapsed:.1f} s")
        if elapsed >= self.duration or (self.ends_at_goal and self._arrived is not None):
            self.finish()

    def stop(self) -> None:
        if self.goal.wired:
            if self._arrived is None:
                self.log.info("the robot did not get to the goal")
            result = {"reached": self._arrived is not None, "time": self._arrived}
            (self.out / "trial.json").write_text(json.dumps(result) + "\n", encoding="utf-8")
