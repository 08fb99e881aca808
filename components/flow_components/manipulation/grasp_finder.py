"""The component that looks at a table, and says what to pick, how, and where to put it."""

from math import inf
from typing import Annotated

import numpy as np

import flow
from flow_components.actions import Progress
from flow_components.arrays import Floats
from flow_components.manipulation.arm_component import ArmReader
from flow_components.manipulation.capsules import gaps_to_points
from flow_components.manipulation.messages import GripperState, JointState, Look, Survey
from flow_components.manipulation.tools import Peg
from flow_components.messages import DepthImage, PointCloud
from flow_components.vision.depth import depth_to_points

_Metres = Annotated[float, flow.Bounds(gt=0, le=10)]

_ARM_MARGIN = 0.015  # metres round the arm, within which a point is the arm's own
_MOST_COLUMNS = 480  # of a depth image: a finer one is thinned


class GraspFinder(ArmReader):
    """Find the table, a bin and the objects outside it in a depth image, and grasps for one."""

    friction: Annotated[float, flow.Bounds(gt=0, le=5)] = 0.4
    """The least that the fingers can be trusted to have."""
    table_tolerance: _Metres = 0.006
    """Metres above the table within which a point is the table's."""
    gap: _Metres = 0.012
    """Metres between things, for them to be told apart."""
    largest: _Metres = 0.15
    """Metres. Anything longer or taller is an obstacle, and not an object to pick."""

    depth = flow.Input(DepthImage, keep="latest")
    """From above the table, with a mount in the frame of the arm's base."""
    joints = flow.Input(JointState, keep="latest")
    """To take the arm out of the image. It should stand still for a look."""
    gripper = flow.Input(GripperState, keep="latest", optional=True)
    """Without it, jaws are taken to be wide open."""
    look = flow.Action(Look, Progress, Survey)
    """It fails without a table, a bin, or an object that can be grasped."""
    cloud = flow.Output(PointCloud)
    """What stood on the table at each look."""

    def start(self) -> None:
        # Late, so that checking a graph does not load scipy.
        from flow_components.manipulation.survey import Surveyor

        self._load_arm()
        if isinstance(tool := self._arm.tool, Peg):
            raise flow.InputError("a peg cannot grasp\n  set tool to jaws or suction")
        self._surveyor = Surveyor(tool, self.friction, self.table_tolerance, self.gap, self.largest)
        self._asked_at = inf

    @flow.on(look)
    def ask(self, goal: flow.Goal[Look, Progress, Survey]) -> None:
        self._asked_at = self.now

    @flow.on(depth)
    def answer(self, depth: DepthImage) -> None:
        from flow_components.manipulation.survey import NothingToPickError

        if (goal := self.look.current) is None or depth.stamp < self._asked_at:
            return
        if (positions := self._positions(self.joints.latest)) is None:
            goal.fail("there is no fresh reading of the joints")
            return
        try:
            survey = self._surveyor.survey(
                self._without_arm(depth, positions), self.rng, depth.stamp
            )
        except NothingToPickError as error:
            goal.fail(str(error))
            return
        points = np.vstack([survey.target, survey.obstacles])
        self.cloud.send(PointCloud(stamp=depth.stamp, points=points))
        goal.succeed(survey)

    def _without_arm(self, depth: DepthImage, positions: Floats) -> Floats:
        stride = -(-depth.calibration.width // _MOST_COLUMNS)
        points = depth.mount.apply(depth_to_points(depth, stride=stride).points)
        opening = self._opening(self.gripper.latest)
        bones = self._arm.bones(self._arm.chain.frames(positions), opening)
        return points[gaps_to_points(bones, points) > _ARM_MARGIN]
