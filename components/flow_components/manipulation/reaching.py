"""Paths for an arm: RRT among the joints' positions, and then a straight line for the tool."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, pi

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose3
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.clearance import Clearance
from flow_components.manipulation.inverse_kinematics import descend, nearest_first, solve_ik
from flow_components.manipulation.messages import Grasp
from flow_components.planning.sampling import NoPathError, Space, rrt, shortcut

# An arm with under six joints can seldom match a measured tilt exactly.
_TOLERANCE = (5e-5, 0.05)  # metres and radians
_STARTS = 24  # for inverse kinematics
_MOST_SEARCHES = 4
_NEARBY = 0.7  # radians round the ends, within which it looks first, to avoid wide swings
_LINE_STEP = 0.01  # metres
_JUMP = 0.25  # radians in such a step, which only a singularity or another branch needs
_ESCAPE = 0.05  # metres of clearance to be gained for each radian from a start that lacks it


@dataclass
class Reacher:
    """Free paths keep `margin` metres clear. Straight approaches only may not touch."""

    arm: Arm
    clearance: Clearance
    margin: float
    iterations: int
    rng: np.random.Generator

    def to_positions(self, start: Floats, goal: Floats, opening: float) -> Floats:
        """Corners of a path to `goal`. Raises `NoPathError`."""
        chain = self.arm.chain
        ends = np.vstack([start, goal])
        at_start = self.clearance(start[None], opening)[0] - 1e-6

        def is_valid(positions: Floats) -> NDArray[np.bool_]:
            escaped = at_start + _ESCAPE * np.linalg.norm(positions - start, axis=1)
            needed: Floats = np.minimum(escaped, self.margin)
            return self.clearance(positions, opening) >= needed

        def search(beyond: float, iterations: int) -> Floats:
            lower = np.minimum(np.maximum(chain.lower, ends.min(axis=0) - beyond), start)
            upper = np.maximum(np.minimum(chain.upper, ends.max(axis=0) + beyond), start)
            space = Space(lower, upper, is_valid, 1.5 * self.margin / chain.length)
            path = rrt(space, start, goal, self.rng, iterations=iterations, step=0.5)
            return _tightened(space, shortcut(space, path, self.rng, iterations=12))

        try:
            return search(_NEARBY, self.iterations // 10)
        except NoPathError:
            return search(pi, self.iterations)

    def to_grasp(
        self, start: Floats, grasps: tuple[Grasp, ...], approach: float
    ) -> tuple[Grasp, Floats, Floats]:
        """The first grasp that can be reached, the free path, and the straight approach."""
        failure, searches = "every goal is out of the arm's reach", 0
        for grasp in grasps:
            starts = np.vstack([start, self.arm.chain.random_positions(self.rng, _STARTS)])
            solutions = descend(self.arm.chain, grasp.pose, starts, _TOLERANCE)
            if not len(solutions):
                continue
            if not searches:
                failure = "the arm cannot come up to any goal in a straight line, clear of all else"
            # One at a time, or an easy swing to a far posture would win over a short way round.
            for line in self._approaches(grasp, solutions, start, approach):
                try:
                    return grasp, self.to_positions(start, line[0], grasp.opening), line
                except NoPathError as error:
                    failure, searches = str(error), searches + 1
                    if searches == _MOST_SEARCHES:
                        raise
        raise NoPathError(failure)

    def _approaches(
        self, grasp: Grasp, solutions: Floats, start: Floats, length: float
    ) -> Iterator[Floats]:
        """A clear line for each posture that has one, from the nearest."""
        solutions = nearest_first(self.arm.chain, solutions, start)
        tried: list[Floats] = []
        for end in solutions[self.clearance(solutions, grasp.opening) > 0]:
            if any(np.abs(end - old).max() < _JUMP for old in tried):
                continue
            tried.append(end)
            if (line := self._line_to(grasp.pose, end, length)) is not None:
                gaps = self.clearance(line, grasp.opening)
                if gaps.min() > 0 and gaps[0] >= self.margin:
                    yield line

    def _line_to(self, pose: Pose3, end: Floats, length: float) -> Floats | None:
        line = [end]
        for back in np.linspace(0, length, ceil(length / _LINE_STEP) + 1)[1:]:
            target = pose.compose(Pose3(z=-back))
            step = solve_ik(self.arm.chain, target, line[-1], restarts=0, tolerance=_TOLERANCE)
            if step is None or np.abs(step - line[-1]).max() > _JUMP:
                return None
            line.append(step)
        return np.array(line[::-1])


def _tightened(space: Space, path: Floats) -> Floats:
    """Take out of each corner, joint by joint, the part of its detour that is not needed."""
    path = path.copy()
    for corner in range(1, len(path) - 1):
        before, after = path[corner - 1], path[corner + 1]
        there, on = np.linalg.norm(path[corner] - [before, after], axis=1)
        straight = before + (after - before) * there / (there + on)
        for joint in np.argsort(-np.abs(straight - path[corner]), kind="stable"):
            for share in (1.0, 0.5):
                moved = path[corner].copy()
                moved[joint] += share * (straight[joint] - moved[joint])
                if space.can_move(before, moved) and space.can_move(moved, after):
                    path[corner] = moved
                    break
    return path
