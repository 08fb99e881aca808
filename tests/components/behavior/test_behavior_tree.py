import re
import shutil
from pathlib import Path

import pytest

import flow
from flow.testing import assert_replays, run_graph
from flow_components.actions import Destination, Progress, Turn
from flow_components.behavior import (
    ActionLeaf,
    BehaviorTree,
    InputPort,
    Leaf,
    OutputPort,
    Status,
    leaf,
)
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate


class Dock(ActionLeaf):
    action = "dock"
    angle = InputPort(float, 0.5)
    reached = OutputPort()

    def request(self):
        return Turn(stamp=self.now, angle=self.angle)

    def succeeded(self, result):
        self.reached = result.angle


class Errands(BehaviorTree):
    leaves = (Dock,)
    volts: float = 12.0
    dock = flow.ActionClient(Turn, Progress, Turn, optional=True)

    @leaf
    def battery_above(self, limit: float, name_of_pack: str | None = None):
        return self.volts > limit

    @leaf
    def forgetful(self):
        pass


class Charger(flow.Component):
    dock = flow.Action(Turn, Progress, Turn)

    @flow.on(dock)
    def serve(self, goal):
        self.after(2, lambda: goal.succeed(Turn(stamp=self.now, angle=2 * goal.request.angle)))


def destination(x):
    return Destination(stamp=0, pose=Pose2(x, 0, 0))


@pytest.mark.parametrize(
    ("volts", "failure"), [(12, None), (9, "BatteryAbove failed (tree.xml:1)")]
)
def test_a_method_is_a_leaf(running, volts, failure):
    harness = running('<BatteryAbove limit="11"/>', Errands, volts=volts)
    harness.advance(1)
    assert (harness.finished, harness.failure) == (not failure, failure)


def test_a_users_action_and_an_include_replay_without_their_files(graph, tmp_path):
    folder = tmp_path / "trees"
    (folder / "parts").mkdir(parents=True)
    (folder / "main.xml").write_text(
        r"""<root BTCPP_format="4"><include path="parts\dock.xml"/><BehaviorTree ID="Main">
        <Sequence><SubTree ID="Docking" result="{x}"/><ScriptCondition code="x == 3"/></Sequence>
        </BehaviorTree></root>"""
    )
    (folder / "parts/dock.xml").write_text(
        """<root><include path="../main.xml"/>
        <BehaviorTree ID="Docking"><Dock angle="1.5" reached="{result}"/></BehaviorTree></root>"""
    )
    path = graph("""
        nodes:
          charger: {use: Charger }
          tree: {use: Errands , params: {tree: trees/main.xml}, inputs: {dock: charger.dock}}
    """)
    run = run_graph(path, out=tmp_path / "run", duration=10)
    assert run.sent("tree.state")[-1].statuses == (Status.SUCCESS,) * 4
    shutil.rmtree(folder)
    assert assert_replays(run, graph=path).verdict == "identical"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<Spin/>", "tree.xml:1: Spin needs turn, which is not wired"),
        ("<Dock/>", "Dock needs dock"),
        ('<GoalReached goal="1;2"/>', "GoalReached needs pose"),
        ('<SetBlackboard value="{goal}" output_key="a"/>', "nothing gives it one"),
    ],
)
def test_a_tree_that_lacks_a_wire_is_refused_before_the_start(graph, tree_file, body, message):
    tree_file(body)
    path = graph("nodes: {tree: {use: Errands , params: {tree: tree.xml}}}")
    with pytest.raises(flow.InputError, match=message):
        run_graph(path, duration=1)


def test_halting_cancels_the_running_action_on_the_runtimes_clock(running):
    harness = running('<Timeout msec="3000"><Spin spin_dist="-1"/></Timeout>')
    harness.advance(2.9)
    (goal,) = harness.goals("turn")
    assert (goal.is_active, goal.request.angle) == (True, -1)
    harness.advance(0.2)
    assert not goal.is_active
    assert harness.failure == "Spin took more than 3 s"


def test_structure_is_sent_once_and_state_only_when_it_changes(running):
    harness = running('<Sequence name="all">\n<Wait wait_duration="5"/><Spin/></Sequence>')
    harness.advance(8)
    harness.stop()
    (structure,) = harness.sent("structure")
    assert structure.nodes == (
        ("all", "Sequence", -1, "tree.xml:1"),
        ("Wait", "Wait", 0, "tree.xml:2"),
        ("Spin", "Spin", 0, "tree.xml:2"),
    )
    assert [" ".join(s.value for s in state.statuses) for state in harness.sent("state")] == [
        "idle idle idle",
        "running running idle",
        "running success running",
        "idle success idle",
    ]


@pytest.mark.parametrize(
    ("faulty", "reason"),
    [
        ('<Wait wait_duration="{t}"/>', "tree.xml:1: Wait reads {t}, which nothing has set"),
        ("<Forgetful/>", "tree.xml:1: Forgetful must return a Status or a bool, not NoneType"),
    ],
)
def test_a_mistake_ends_the_tree_and_every_action(running, faulty, reason):
    actions = '<Spin _onHalted="1/0"/><BackUp/>'
    harness = running(f"<Parallel>{actions}<Inverter>{faulty}</Inverter></Parallel>", Errands)
    harness.advance(0.1)
    assert harness.failure == reason
    assert [goal.is_active for goal in harness.goals("turn") + harness.goals("straight")] == [0, 0]


def test_a_fallback_gives_the_reasons_of_all_that_it_tried(running):
    harness = running("<Fallback><AlwaysFailure/><Spin/><BackUp/></Fallback>")
    for action, reason in (("turn", "no room"), ("straight", "a wall behind")):
        harness.advance(0.1)
        harness.goals(action)[0].fail(reason)
    harness.advance(0.1)
    assert harness.failure == "no room; a wall behind"


def test_it_waits_for_a_goal_and_a_pose_and_can_serve_goal_after_goal(running):
    harness = running('<ComputePathToPose goal="{goal}"/>', ends_run=False)
    harness.advance(1)
    harness.feed("destination", destination(1))
    harness.advance(1)
    assert not harness.goals("plan")
    harness.feed("pose", PoseEstimate(stamp=0, pose=Pose2()))
    harness.advance(0.1)
    harness.goals("plan")[0].fail("no way")
    harness.advance(5)
    assert (harness.failure, harness.sent("state")[-1].reason) == (None, "no way")
    harness.feed("destination", destination(2))
    harness.advance(0.1)
    assert [goal.request.pose.x for goal in harness.goals("plan")] == [1, 2]


def test_a_goal_that_comes_just_as_the_tree_ends_is_not_lost(running):
    harness = running('<ComputePathToPose goal="{goal}"/>', goal=(1, 0, 0))
    harness.feed("pose", PoseEstimate(stamp=0, pose=Pose2()))
    harness.advance(3)
    harness.feed("destination", destination(2))
    harness.goals("plan")[0].fail("no way")
    harness.advance(0.2)
    assert harness.failure is None
    assert harness.goals("plan")[-1].request.pose.x == 2


def test_a_port_may_not_hide_a_member_of_the_node():
    with pytest.raises(TypeError, match=r"Bad\.now hides"):
        type("Bad", (Leaf,), {"now": OutputPort()})


def test_a_leafs_own_attributes_do_not_disturb_the_tree(running):
    class CountsToThree(Leaf):
        def begin(self):
            self.status = self._status = self.children = self.tree = self.place = 0

        def tick(self):
            self.status += 1
            return Status.RUNNING if self.status < 3 else self.fail(f"counted {self.status}")

    harness = running(
        "<CountsToThree/>", type("Own", (BehaviorTree,), {"leaves": (CountsToThree,)})
    )
    harness.advance(1)
    assert harness.failure == "counted 3"


def test_the_manuals_example_works(tmp_path, graph):
    manual = (Path(__file__).parents[3] / "docs/behavior-trees.md").read_text()
    for language, name in (("python", "patrol.py"), ("xml", "patrol.xml")):
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", manual, re.S)[1])
    path = graph("""
        nodes:
          charger: {use: Charger }
          tree:
            use: ./patrol.py:Patrol
            params: {tree: patrol.xml}
            inputs: {head: charger.dock}
    """)
    assert run_graph(path, duration=20).sent("tree.state")[-1].statuses[0] is Status.SUCCESS
