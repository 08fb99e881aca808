"""The names that a tree file may use, in each format."""

from collections.abc import Callable
from typing import Any

from flow_components.behavior import (
    controls,
    decorators,
    leaves,
    nav2_actions,
    nav2_conditions,
    nav2_controls,
    nav2_paths,
    script_nodes,
    values,
)
from flow_components.behavior.node import Node
from flow_components.behavior.tickable import Leaf

NodeType = type[Node | Leaf]


def _named(*types: NodeType) -> dict[str, NodeType]:
    return {cls.__name__: cls for cls in types}


def _typed(base: NodeType) -> dict[str, NodeType]:
    """`LoopInt`, `LoopDouble` and so on."""
    items: dict[str, Callable[[Any], object]] = {
        "Int": values.whole,
        "Double": values.number,
        "String": values.text,
        "Bool": values.truth,
    }
    return _named(*(type(base.__name__ + end, (base,), {"item": f}) for end, f in items.items()))


_STANDARD = _named(
    controls.Sequence,
    controls.Fallback,
    controls.FallbackWithMemory,
    controls.ReactiveSequence,
    controls.ReactiveFallback,
    controls.IfThenElse,
    controls.WhileDoElse,
    *map(controls.switch, range(2, 7)),
    decorators.Inverter,
    decorators.ForceSuccess,
    decorators.ForceFailure,
    decorators.KeepRunningUntilFailure,
    decorators.Repeat,
    decorators.RetryUntilSuccessful,
    decorators.Timeout,
    decorators.Delay,
    leaves.AlwaysSuccess,
    leaves.AlwaysFailure,
    leaves.SetBlackboard,
)

_NAV2 = _named(
    nav2_controls.PipelineSequence,
    nav2_controls.NonblockingSequence,
    nav2_controls.RecoveryNode,
    nav2_controls.RateController,
    nav2_controls.DistanceController,
    nav2_controls.SpeedController,
    nav2_controls.GoalUpdatedController,
    nav2_controls.GoalUpdater,
    nav2_controls.SingleTrigger,
    nav2_actions.ComputePathToPose,
    nav2_actions.ComputePathThroughPoses,
    nav2_actions.FollowPath,
    nav2_actions.Spin,
    nav2_actions.BackUp,
    nav2_actions.DriveOnHeading,
    nav2_actions.Wait,
    nav2_actions.ClearEntireCostmap,
    nav2_actions.selector("PlannerSelector", "planner"),
    nav2_actions.selector("ControllerSelector", "controller"),
    nav2_actions.selector("SmootherSelector", "smoother"),
    nav2_actions.selector("GoalCheckerSelector", "goal_checker"),
    nav2_actions.selector("ProgressCheckerSelector", "progress_checker"),
    nav2_actions.selector("PathHandlerSelector", "path_handler"),
    nav2_conditions.GoalUpdated,
    nav2_conditions.GlobalUpdatedGoal,
    nav2_conditions.GoalReached,
    nav2_conditions.ArePosesNear,
    nav2_conditions.InitialPoseReceived,
    nav2_conditions.TimeExpired,
    nav2_conditions.PathExpiringTimer,
    nav2_conditions.DistanceTraveled,
    nav2_conditions.AreErrorCodesPresent,
    nav2_conditions.WouldAControllerRecoveryHelp,
    nav2_conditions.WouldAPlannerRecoveryHelp,
    nav2_paths.GetCurrentPose,
    nav2_paths.GetPoseFromPath,
    nav2_paths.RemovePassedGoals,
    nav2_paths.TruncatePath,
    nav2_paths.TruncatePathLocal,
    nav2_paths.IsGoalNearby,
    nav2_paths.ValidatePath,
) | {"IsPathValid": nav2_paths.ValidatePath}

NODE_TYPES: dict[int, dict[str, NodeType]] = {
    3: {
        **_STANDARD,
        **_NAV2,
        **_typed(decorators.BlackboardCheck),
        "SequenceStar": controls.SequenceStar,
        "Parallel": controls.ParallelOfFormat3,
        "RetryUntilSuccesful": decorators.RetryUntilSuccessful,  # as early releases spelt it
        "RoundRobin": nav2_controls.RoundRobinOfFormat3,
    },
    4: {
        **_STANDARD,
        **_NAV2,
        **_typed(decorators.Loop),
        **_named(
            controls.SequenceWithMemory,
            controls.Parallel,
            controls.ParallelAll,
            decorators.RunOnce,
            leaves.Sleep,
            leaves.UnsetBlackboard,
            script_nodes.ScriptCondition,
            script_nodes.Precondition,
            nav2_controls.RoundRobin,
        ),
        "Script": script_nodes.RunScript,
        "AsyncSequence": controls.AsyncSequence,
        "AsyncFallback": controls.AsyncFallback,
    },
}

RENAMED = {
    "SequenceStar": "SequenceWithMemory",
    "SubTreePlus": "SubTree",
    "RetryUntilSuccesful": "RetryUntilSuccessful",
    **dict.fromkeys(_typed(decorators.BlackboardCheck), "Precondition"),
}
"""What format 4 has in place of the nodes that only format 3 has."""
