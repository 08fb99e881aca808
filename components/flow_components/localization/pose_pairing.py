"""Find the pose at which each sensor reading was taken."""

import math
from collections import deque
from typing import Generic, TypeVar

import flow
from flow_components.geometry import Pose2

R = TypeVar("R", bound=flow.Message)

_REMEMBERED = 1024  # poses, and readings that wait for one
_LONGEST_GAP = 2.0  # seconds between two poses, for a reading between them to be placed
_NEAR = 0.1  # seconds from a pose, for a reading to take it when there is no second one


class PosePairing(Generic[R]):
    """Pairs readings with poses, whichever come first, and though stamps tie or step back.

    A reading takes the last pose with its own stamp that no other reading has taken. Failing
    that, it waits for a later pose, and is placed between two. Each method returns the pairs that
    it completes.
    """

    def __init__(self) -> None:
        self.unplaced = 0
        """How many readings were given up for want of a pose."""
        self._history: deque[tuple[float, Pose2]] = deque(maxlen=_REMEMBERED)
        self._untaken: dict[float, Pose2] = {}
        self._waiting: list[R] = []

    def add_reading(self, reading: R) -> list[tuple[R, Pose2]]:
        if reading.stamp in self._untaken:
            return [(reading, self._untaken.pop(reading.stamp))]
        self._waiting.append(reading)
        return self._place([self._waiting.pop(0)]) if len(self._waiting) > _REMEMBERED else []

    def add_pose(self, stamp: float, pose: Pose2) -> list[tuple[R, Pose2]]:
        """A pose that holds NaN or infinity is ignored."""
        if not math.isfinite(sum(pose)):
            return []
        self._history.append((stamp, pose))
        earlier, later, matched = self._waiting, [], []
        for index, reading in enumerate(self._waiting):
            if reading.stamp == stamp:
                # Readings that came after this one may still get poses of their own.
                earlier, later = self._waiting[:index], self._waiting[index + 1 :]
                matched = [(reading, pose)]
                break
        else:
            self._untaken[stamp] = pose
            if len(self._untaken) > _REMEMBERED:
                del self._untaken[next(iter(self._untaken))]
        self._waiting = [reading for reading in earlier if not reading.stamp <= stamp] + later
        return self._place([reading for reading in earlier if reading.stamp <= stamp]) + matched

    def flush(self) -> list[tuple[R, Pose2]]:
        """Place what still waits, since no more poses will come."""
        readings, self._waiting = self._waiting, []
        return self._place(readings)

    def _place(self, readings: list[R]) -> list[tuple[R, Pose2]]:
        pairs = [(r, pose) for r in readings if (pose := self._pose_at(r.stamp)) is not None]
        self.unplaced += len(readings) - len(pairs)
        return pairs

    def _pose_at(self, stamp: float) -> Pose2 | None:
        before = after = None
        for entry in reversed(self._history):
            if entry[0] <= stamp:
                before = entry
                break
            after = entry
        if before and after and after[0] - before[0] <= _LONGEST_GAP:
            return before[1].interpolate(after[1], (stamp - before[0]) / (after[0] - before[0]))
        for neighbour in (before, after):
            if neighbour and abs(neighbour[0] - stamp) <= _NEAR:
                return neighbour[1]
        return None
