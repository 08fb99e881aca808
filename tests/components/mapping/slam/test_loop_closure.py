import functools

import numpy as np
import pytest

from flow_components.geometry import Pose2
from flow_components.mapping.slam.keyframe_graph import Edge
from flow_components.mapping.slam.loop_closure import LoopClosure
from support.floor_plans import (
    box,
    drifted_ring,
    path_through,
    ring,
    scan_at,
    worst_error,
)

PATH, DRIFTED = drifted_ring()
COVARIANCE = np.diag([0.02, 0.02, 0.005]) ** 2
SURE = np.diag([1e4, 1e4, 1e5])


@functools.cache
def scans():
    rng, walls = np.random.default_rng(0), ring()
    return [scan_at(walls, pose, rng, reach=5) for pose in PATH]


def closed(tracked=DRIFTED, meddle=lambda closure, keyframe: None):
    closure = LoopClosure()
    for keyframe, (scan, pose) in enumerate(zip(scans(), tracked, strict=True)):
        closure.add(scan, pose, COVARIANCE)
        meddle(closure, keyframe)
    closure.graph.optimize()
    return closure.graph


def false_edge(closure, earlier, later):
    """It says that the far side of the ring is 3 m from where it is."""
    pose = closure.graph.pose
    return Edge(earlier, later, pose(earlier).between(Pose2(0, -3).compose(pose(later))), SURE)


def test_a_loop_takes_out_the_drift():
    assert worst_error(DRIFTED, PATH) > 1
    graph = closed()
    assert worst_error(graph.poses[-15:], PATH[-15:]) < 0.03
    assert worst_error(graph.poses, PATH) < 0.25


@pytest.mark.parametrize("when", [80, len(PATH) - 1], ids=["before a true loop", "after"])
def test_a_false_loop_planted_in_the_graph_is_thrown_out(when):
    def plant(closure, keyframe):
        if keyframe == when:
            closure.graph.add_loop(false_edge(closure, 20, 78))
            closure.graph.optimize()

    graph = closed(meddle=plant)
    assert graph.rejected == 1
    assert graph.poses[:, :2] == pytest.approx(closed().poses[:, :2], abs=0.02)


def test_false_matches_that_agree_with_each_other_are_refused_by_the_graph():
    def plant(closure, keyframe):
        if keyframe in (76, 78, 80):
            optimized = closure.propose(false_edge(closure, 20, keyframe))
            assert optimized == (keyframe == 80)
            assert closure.graph.loops == 0

    assert closed(meddle=plant).poses[:, :2] == pytest.approx(closed().poses[:, :2], abs=0.02)


def test_rooms_that_look_alike_are_not_merged():
    walls = np.array(
        box(-3, -2, 60, 2) + [wall for x in range(0, 60, 2) for wall in box(x, 1.5, x + 0.5, 2)]
    )
    path = path_through([(0, 0), (30, 0), (0, 0.3)], metres=0.4, radians=0.35)
    rng, closure = np.random.default_rng(0), LoopClosure()
    for pose in path:
        closure.add(scan_at(walls, pose, rng, reach=5), pose, COVARIANCE)
    closure.graph.optimize()
    assert closure.graph.loops > 10
    assert worst_error(closure.graph.poses, path) < 0.1
