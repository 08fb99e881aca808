"""The nodes that benchmarks add to `navigate`."""

import json
import mmap
import pathlib

import flow
from flow_components.actions import Destination, Done, Progress
from flow_components.messages import Path, PoseEstimate


class FastLoop(flow.Component):
    """Wake at each deadline, and write how late each waking was to lateness.json."""

    period: float

    def start(self) -> None:
        self._lateness: list[float] = []
        self.after(1.0, self._sleep)  # by when the map has been loaded

    def _sleep(self) -> None:
        self._due = (self.now // self.period + 1) * self.period
        self.after(self._due - self.now, self._wake)

    def _wake(self) -> None:
        self._lateness.append(self.now - self._due)
        self._sleep()

    def stop(self) -> None:
        (self.out / "lateness.json").write_text(json.dumps(self._lateness))


class RestlessCaller(flow.Component):
    """Ask for a goal that is never quite the same, so that every plan is a whole search."""

    goal = flow.Input(Destination, keep="latest")
    plan = flow.ActionClient(Destination, Progress, Path)

    @flow.every(0.5)
    def ask(self) -> None:
        if self.goal.latest is not None:
            pose = self.goal.latest.pose._replace(heading=self.rng.random())
            self.plan.call(Destination(stamp=self.now, pose=pose))


class Shuttle(flow.Component):
    """Go to the goal and back without rest, and note the memory in use after each errand."""

    home = flow.Input(PoseEstimate, keep="latest")
    goal = flow.Input(Destination, keep="latest")
    go = flow.ActionClient(Destination, Progress, Done)

    def start(self) -> None:
        self._errands: list[tuple[float, int, str]] = []
        self.after(1.0, self._set_off)

    def _set_off(self) -> None:
        assert self.home.latest and self.goal.latest
        pose = (self.goal.latest.pose, self.home.latest.pose)[len(self._errands) % 2]
        self.go.call(Destination(stamp=self.now, pose=pose), on_done=self._arrive)

    def _arrive(self, call: "flow.Call[Progress, Done]") -> None:
        pages = int(pathlib.Path("/proc/self/statm").read_text().split()[1])
        self._errands.append((self.now, pages * mmap.PAGESIZE, call.state))
        self._set_off()

    def stop(self) -> None:
        (self.out / "errands.json").write_text(json.dumps(self._errands))
