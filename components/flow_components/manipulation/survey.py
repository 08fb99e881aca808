"""From points on a table to the next thing to pick, and the place to put it."""

from dataclasses import dataclass
from math import tau

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation.bins import Bin
from flow_components.manipulation.grasps import jaw_grasps, suction_grasps
from flow_components.manipulation.messages import Grasp, Survey
from flow_components.manipulation.tabletop import cluster, middle, remove_table, solid_surface
from flow_components.manipulation.tools import Jaws, SuctionCup, tool_capsules

_ROOM = 0.012  # metres left round an object in the bin, and round the tool
_FEWEST_POINTS = 20  # on an object to pick


class NothingToPickError(Exception):
    """It says what is missing."""


@dataclass
class Surveyor:
    """It takes the objects in turn, so that one that cannot be picked does not block the rest."""

    tool: Jaws | SuctionCup
    friction: float
    table_tolerance: float
    gap: float
    largest: float
    _looks: int = 0

    def survey(self, points: Floats, rng: np.random.Generator, stamp: float) -> Survey:
        """From points in the base's frame, without the arm's own."""
        try:
            table, above = remove_table(points, rng, self.table_tolerance)
        except ValueError as error:
            raise NothingToPickError(str(error)) from None
        things = cluster(above, self.gap, min_points=5, from_above=True)
        bins = ((thing, found) for thing in things if (found := Bin.of(thing)))
        walls, container = next(bins, (None, None))
        if container is None:
            raise NothingToPickError("no bin is in sight")
        objects = [
            thing
            for thing in things
            if thing is not walls and self._is_object(thing)
            if not container.surrounds(middle(thing))
        ]
        if not objects:
            raise NothingToPickError("no object is in sight outside the bin")
        first, self._looks = self._looks % len(objects), self._looks + 1
        for target in objects[first:] + objects[:first]:
            others = np.vstack([thing for thing in things if thing is not target])
            if grasps := self._grasps(target, others):
                break
        else:
            raise NothingToPickError("the gripper fits no object that is in sight")
        radius = float(np.linalg.norm(target[:, :2] - middle(target), axis=1).max()) + _ROOM
        capsules = tool_capsules(self.tool, np.inf)
        room = float((np.abs(capsules[:, 0]) + capsules[:, 6]).max()) + _ROOM
        x, y, z = table.apply(container.spot(others, radius, room, len(objects) == 1)).tolist()
        return Survey(
            stamp=stamp,
            objects=len(objects),
            grasps=tuple(grasp._replace(pose=table.compose(grasp.pose)) for grasp in grasps),
            target=table.apply(solid_surface(target)).astype(np.float32),
            obstacles=table.apply(solid_surface(others)).astype(np.float32),
            table=table.z,
            spot=(x, y, z),
        )

    def _is_object(self, thing: Floats) -> bool:
        size = max(np.ptp(thing[:, :2], axis=0).max(), thing[:, 2].max())
        return len(thing) >= _FEWEST_POINTS and bool(size <= self.largest)

    def _grasps(self, target: Floats, others: Floats) -> list[Grasp]:
        """Each with the turns of the tool that make no difference to it, but do to the arm."""
        if isinstance(self.tool, Jaws):
            grasps, turns = jaw_grasps(target, others, self.tool, self.friction), 2
        else:
            grasps, turns = suction_grasps(target, others, self.tool), 4
        spins = [Pose3(rotation=Rotation.exp([0, 0, tau * n / turns])) for n in range(turns)]
        return [grasp._replace(pose=grasp.pose.compose(spin)) for grasp in grasps for spin in spins]
