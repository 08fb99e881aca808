from flow_components.actions import Destination, Done
from flow_components.geometry import Pose2


def go(node, x):
    call = node.call("go", Destination(stamp=node.now, pose=Pose2(x, 0)))
    node.advance(0.1)
    return call


def test_each_caller_hears_how_its_own_run_of_the_tree_ended(running):
    node = running("<Spin/>", ends_run=False)
    outcomes = []
    for reason in ("stuck", "stuck", ""):
        call = go(node, 1)
        turn = node.goals("turn")[-1]
        turn.fail(reason) if reason else turn.succeed(Done(stamp=node.now))
        node.advance(0.1)
        outcomes.append((call.state, "stuck" in call.reason))
    assert outcomes == [("failed", True), ("failed", True), ("succeeded", False)]


def test_cancelling_halts_the_tree(running):
    node = running("<Spin/>", ends_run=False)
    go(node, 1).cancel()
    node.advance(1)
    assert [turn.is_active for turn in node.goals("turn")] == [False]


def test_a_caller_is_not_told_of_an_arrival_somewhere_else(running):
    node = running("<Spin/>", ends_run=False)
    call = go(node, 1)
    node.feed("destination", Destination(stamp=node.now, pose=Pose2(2, 0)))
    assert (call.state, call.reason) == ("failed", "another destination replaced it")
