"""The behavior tree that can look, plan, move an arm, grip and insert."""

from math import tau

import numpy as np

import flow
from flow_components.actions import Done, Progress
from flow_components.behavior import ActionLeaf, BehaviorTree, InputPort, Leaf, OutputPort, Status
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation import messages
from flow_components.manipulation.messages import (
    ArmPlan,
    Grasp,
    Grip,
    GripperState,
    Insert,
    JointState,
    JointTrajectory,
    Reach,
    Survey,
)
from flow_components.manipulation.tools import pointing_down

_SENSOR_WAIT = 10.0  # seconds, for a depth image or for the first reading of the joints
_HELD_SPACING = 0.01  # metres between the points that stand for a carried object
_STALE = 0.5  # seconds, for a reading of the gripper


class Look(ActionLeaf):
    action = "look"
    survey = OutputPort()
    objects = OutputPort()

    def request(self) -> messages.Look:
        return messages.Look(stamp=self.now)

    def time_limit(self) -> float:
        return _SENSOR_WAIT

    def succeeded(self, result: Survey) -> None:
        self.survey, self.objects = result, result.objects


class GetJoints(Leaf):
    """It waits for the first reading."""

    needs = ("joints",)
    positions = OutputPort()

    def begin(self) -> None:
        self._due = self.now + _SENSOR_WAIT

    def tick(self) -> Status:
        if (state := self.component.joints.latest) is None:
            return self.fail("the joints are silent") if self.now > self._due else Status.RUNNING
        self.positions = state.positions
        return Status.SUCCESS


class _Planning(ActionLeaf):
    action = "reach"
    plan = OutputPort()

    def succeeded(self, result: ArmPlan) -> None:
        self.plan = result


class PlanGrasp(_Planning):
    survey = InputPort(Survey)
    approach = InputPort(float, 0.12)

    def request(self) -> Reach:
        survey = self.survey
        return Reach(
            stamp=self.now,
            grasps=survey.grasps,
            approach=self.approach,
            table=survey.table,
            obstacles=np.vstack([survey.target, survey.obstacles]),
        )


class PlanPlace(_Planning):
    """For what the plan `picked` took hold of: upright, and `drop` metres above its spot."""

    survey = InputPort(Survey)
    picked = InputPort(ArmPlan)
    approach = InputPort(float, 0.14)
    drop = InputPort(float, 0.015)

    def request(self) -> Reach:
        survey, grasp = self.survey, _grasp_of(self, self.picked)
        x, y, _ = ((survey.target.min(axis=0) + survey.target.max(axis=0)) / 2).tolist()
        tool_on_object = Pose3(x, y, survey.table).between(grasp.pose)
        cells = np.round(survey.target / _HELD_SPACING)
        one_to_a_cell = np.unique(cells, axis=0, return_index=True)[1]
        x, y, z = survey.spot
        stands = [
            Pose3(x, y, z + self.drop, Rotation.exp([0, 0, eighths * tau / 8]))
            for eighths in (0, 2, -2, 4, 1, -1, 3, -3)
        ]
        return Reach(
            stamp=self.now,
            grasps=tuple(grasp._replace(pose=stand.compose(tool_on_object)) for stand in stands),
            approach=self.approach,
            table=survey.table,
            obstacles=survey.obstacles,
            held=grasp.pose.inverse().apply(survey.target[one_to_a_cell]).astype(np.float32),
        )


class PlanJoints(_Planning):
    """To `positions`, such as `0;1.2;-0.5`, among the obstacles of a `survey` if it has one."""

    positions = InputPort(
        lambda given: tuple(map(float, given.split(";") if isinstance(given, str) else given))
    )
    survey = InputPort(Survey, None)

    def request(self) -> Reach:
        survey = self.survey
        return Reach(
            stamp=self.now,
            positions=self.positions,
            table=survey.table if survey else 0.0,
            obstacles=survey.obstacles if survey else None,
        )


class PlanAbove(_Planning):
    """To point straight down, `height` metres above the component's `hole`."""

    height = InputPort(float, 0.01)
    approach = InputPort(float, 0.05)

    def request(self) -> Reach:
        x, y, z = _hole_of(self)
        poses = [Pose3(x, y, z + self.height, pointing_down(n * tau / 4)) for n in range(4)]
        return Reach(stamp=self.now, grasps=tuple(map(Grasp, poses)), approach=self.approach)


def _part(name: object) -> str:
    if name not in ("reach", "approach", "retreat"):
        raise ValueError(f"{name!r} is not reach, approach or retreat")
    return str(name)


class MoveArm(ActionLeaf):
    action = "move"
    plan = InputPort(ArmPlan)
    part = InputPort(_part, "reach")

    def request(self) -> JointTrajectory:
        trajectory: JointTrajectory = getattr(self.plan, self.part)
        return trajectory


class OpenGripper(ActionLeaf):
    """As wide as the plan's grasp needs."""

    action = "grip"
    plan = InputPort(ArmPlan)

    def request(self) -> Grip:
        return Grip(stamp=self.now, opening=_grasp_of(self, self.plan).opening)


class CloseGripper(ActionLeaf):
    action = "grip"

    def request(self) -> Grip:
        return Grip(stamp=self.now, opening=0.0)


class IsHolding(Leaf):
    needs = ("gripper",)

    def tick(self) -> Status:
        state = self.component.gripper.latest
        if state is None or not self.now - state.stamp <= _STALE:
            return self.fail("there is no fresh reading of the gripper")
        return Status.SUCCESS if state.is_loaded else self.fail("the object slipped")


class InsertPeg(ActionLeaf):
    action = "insert"
    depth = InputPort(float, 0.02)

    def request(self) -> Insert:
        return Insert(stamp=self.now, surface=_hole_of(self)[2], depth=self.depth)


def _grasp_of(node: Leaf, plan: ArmPlan) -> Grasp:
    if plan.grasp is None:
        raise node.mistake("needs a plan that leads to a grasp")
    return plan.grasp


def _hole_of(node: Leaf) -> tuple[float, float, float]:
    hole: tuple[float, float, float] | None = node.component.hole
    if hole is None:
        raise node.mistake("needs the parameter hole")
    return hole


class ArmTree(BehaviorTree):
    """Run a behavior tree whose leaves look, plan, move an arm, grip, and insert a peg."""

    leaves = (
        *(Look, GetJoints, PlanGrasp, PlanPlace, PlanJoints, PlanAbove),
        *(MoveArm, OpenGripper, CloseGripper, IsHolding, InsertPeg),
    )

    hole: tuple[float, float, float] | None = None
    """Where the hole's mouth is thought to be, in metres in the base's frame."""

    joints = flow.Input(JointState, keep="latest", optional=True)
    """For GetJoints."""
    gripper = flow.Input(GripperState, keep="latest", optional=True)
    """For IsHolding."""
    look = flow.ActionClient(messages.Look, Progress, Survey, patience=30, optional=True)
    """For Look."""
    reach = flow.ActionClient(Reach, Progress, ArmPlan, patience=60, optional=True)
    """For PlanGrasp, PlanPlace, PlanJoints and PlanAbove."""
    move = flow.ActionClient(JointTrajectory, Progress, Done, optional=True)
    """For MoveArm."""
    grip = flow.ActionClient(Grip, Progress, Done, optional=True)
    """For OpenGripper and CloseGripper."""
    insert = flow.ActionClient(Insert, Progress, Done, optional=True)
    """For InsertPeg."""
