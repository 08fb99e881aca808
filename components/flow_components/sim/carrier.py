"""The component that lets a simulated robot pick things up and put them down."""

import json
import math
from typing import Annotated

import flow
from flow_components.actions import Done, Progress
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.missions.messages import Step


class SimulatedCarrier(flow.Component):
    """Pick up items that truly lie within reach, and drop them. It writes items.json at the end."""

    items: dict[str, str | tuple[float, float]]
    """Where each item lies at the start: the name of a place, or x and y on the map (m)."""
    places: dict[str, Pose2] = {}  # noqa: RUF012 (each instance gets a copy)
    """Poses on the map, by name (m and rad)."""
    reach: Annotated[float, flow.Bounds(gt=0, le=10)] = 0.4
    """How far from the base an item can be picked up (m)."""
    capacity: Annotated[int, flow.Bounds(ge=1)] = 1
    """How many items it can hold."""
    duration: Annotated[float, flow.Bounds(ge=0, le=600)] = 1.0
    """How long a step takes (s)."""

    truth = flow.Input(PoseEstimate, keep="latest")
    """The simulator's true pose."""
    perform = flow.Action(Step, Progress, Done)
    """A step called pick or drop, with an item among its arguments."""

    @flow.on_check
    def _lay_out(self) -> None:
        places = {name.lower(): pose[:2] for name, pose in self.places.items()}
        lying: dict[str, tuple[float, float] | None] = {}
        for name, where in self.items.items():
            point = places.get(where.lower()) if isinstance(where, str) else where
            if point is None or not math.isfinite(abs(point[0]) + abs(point[1])):
                raise flow.InputError(
                    f"items: {name} lies at {where}, which is no place\n"
                    f"  give [x, y], or one of the places: {', '.join(places)}"
                )
            lying[name.lower()] = point
        self._lying = lying  # None for what is being carried

    def start(self) -> None:
        self._lay_out()

    @flow.on(perform)
    def accept(self, goal: flow.Goal[Step, Progress, Done]) -> None:
        def complete() -> None:
            if fault := self._handle(goal.request):
                goal.fail(fault)
            else:
                goal.succeed(Done(stamp=self.now))

        goal.on_cancel(self.after(self.duration, complete).cancel)

    def _handle(self, step: Step) -> str:
        """Do it, or say why it cannot be done."""
        item = next((name for name in step.arguments if name in self._lying), None)
        if step.action not in ("pick", "drop"):
            return f"the carrier can pick and drop, but not {step.action}"
        if item is None:
            return f"no item in this world is called {' or '.join(step.arguments)}"
        if self.truth.latest is None:
            return "the robot's true pose has not arrived"
        here, lying = self.truth.latest.pose[:2], self._lying[item]
        if step.action == "drop":
            if lying is not None:
                return f"the robot does not hold the {item}"
        elif lying is None or math.dist(here, lying) > self.reach:
            return f"no {item} lies within reach"
        elif list(self._lying.values()).count(None) >= self.capacity:
            return "the robot can hold no more"
        self._lying[item] = here if step.action == "drop" else None
        return ""

    def stop(self) -> None:
        if hasattr(self, "_lying"):
            (self.out / "items.json").write_text(json.dumps(self._lying) + "\n", encoding="utf-8")
