import json
import math

import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from flow_components.actions import Done
from flow_components.geometry import Pose2
from flow_components.missions import Facts
from flow_components.missions.mission_planner import MissionPlanner
from flow_components.ready_graphs import FOLDER

FILES = {"domain": FOLDER / "missions/fetch.pddl", "problem": FOLDER / "missions/errands.pddl"}
LESSONS = {"drive": "(shut ?to) (not (at ?from)) (at elsewhere)"}


def mission(**parameters):
    node = Harness(MissionPlanner, **FILES, **parameters)
    node.advance(0)
    return node


def carry_out(node, fails=lambda step: False):
    """Answers every step until none is asked for, and gives them all."""
    steps = []
    while (goal := node.goals("perform")[-1]).is_active:
        steps.append(step := " ".join((goal.request.action, *goal.request.arguments)))
        if fails(step):
            goal.fail("it slipped")
        else:
            goal.succeed(Done(stamp=node.now))
        node.advance(0)
    return steps


def test_with_no_failure_the_first_plan_is_carried_out():
    node = mission()
    steps = carry_out(node)
    assert [plan.steps for plan in node.sent("plan")] == [tuple(f"({step})" for step in steps)]
    assert len(steps) == 7  # two picks, two drops and three places
    assert node.finished


def test_a_step_that_fails_is_tried_again_and_then_planned_round():
    node = mission(attempts=2)
    steps = carry_out(node, lambda step: step == "pick mug lab")
    assert (steps.count("pick mug lab"), steps.count("pick mug kitchen")) == (2, 1)
    assert node.sent("plan")[1].reason == "(pick mug lab) failed: it slipped"
    assert node.finished


def test_when_no_plan_is_left_the_mission_fails_with_both_reasons():
    node = mission(on_failure=LESSONS)
    steps = carry_out(node, lambda step: step.endswith(" desk"))
    assert sum(step.endswith(" desk") for step in steps) == 1
    assert node.failure == (
        "no plan can make (delivered mug desk) true, after (drive lab desk) failed: it slipped"
    )


def test_failures_cannot_go_on_for_ever():
    node = mission(max_failures=2)
    assert len(carry_out(node, lambda step: True)) == 3
    assert "3 steps have failed" in node.failure


def test_a_step_that_never_ends_times_out():
    node = mission(timeout=3)
    node.advance(3.1)
    assert "it took more than 3 s" in node.sent("plan")[1].reason


def test_news_replaces_only_a_plan_that_it_spoils():
    for news, plans in (("(shut kitchen)", 1), ("(NOT (expected mug lab))", 2), ("(nonsense", 1)):
        node = mission()
        node.feed("facts", Facts(stamp=0.0, literals=news))
        assert ("pick mug kitchen" in carry_out(node)) == (plans == 2)
        assert (len(node.sent("plan")), node.finished) == (plans, True)


def test_news_takes_up_a_mission_that_had_failed():
    node = mission(on_failure=LESSONS, ends_run=False)
    carry_out(node, lambda step: step.endswith(" desk"))
    node.feed("facts", Facts(stamp=0.0, literals="(not (shut desk))"))
    assert carry_out(node) == ["drive elsewhere desk", "drop mug desk"]
    assert (node.finished, node.failure) == (False, None)


def test_nothing_moves_if_the_plan_needs_a_place_with_no_pose():
    node = mission(drives={"Drive": "?TO"}, places={"Reception": Pose2(1, 2)})
    assert "drives to lab, which is not among the places" in node.failure
    assert not node.goals("go")


def test_news_does_not_set_off_a_plan_that_needs_a_place_with_no_pose():
    node = mission(drives={"drive": "to"}, places={"lab": Pose2(1, 2)}, ends_run=False)
    node.feed("facts", Facts(stamp=0.0, literals="(shut kitchen)"))
    assert not node.goals("go")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"drives": {"driv": "to"}}, "has no action driv\n  did you mean drive"),
        ({"drives": {"drive": "place"}}, r"drive has no parameter \?place"),
        ({"on_failure": {"pick": "(shut ?to)"}}, r"on_failure.pick: \?to is not a parameter"),
    ],
)
def test_settings_that_do_not_fit_the_domain_are_refused(parameters, message):
    with pytest.raises(flow.InputError, match=message):
        mission(**parameters)


@pytest.mark.slow
def test_fetch_finds_the_mug_elsewhere_delivers_both_items_and_replays(tmp_path):
    run = run_graph("fetch", out=tmp_path, duration=200, keep=["mission.plan"])
    items = json.loads((tmp_path / "items.json").read_text())
    assert math.dist(items["parcel"], (6.5, 1.7)) < 0.25
    assert math.dist(items["mug"], (8.2, 6.3)) < 0.25
    assert json.loads((tmp_path / "summary.json").read_text())["collisions"] == 0
    assert "no mug lies within reach" in run.sent("mission.plan")[1].reason
    assert (tmp_path / "mission.txt").read_text().endswith("the goal is reached\n")
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
def test_a_drive_that_fails_sends_the_robot_to_another_place(tmp_path):
    (problem := tmp_path / "mug.pddl").write_text(
        "(define (problem mug) (:objects annex lab - place mug - item) (:goal (holding mug))"
        " (:init (at elsewhere) (hand-free) (expected mug annex) (expected mug lab)))"
    )
    places = {"annex": [4.2, 0.8, 0], "lab": [3, 2, 0]}  # the first is in a cupboard
    params = {"problem": str(problem), "places": places, "items": {"mug": "lab"}}
    run = run_graph("fetch", params, out=tmp_path / "run", duration=60, keep=["mission.plan"])
    assert "(drive elsewhere annex) failed: the goal (4.20" in run.sent("mission.plan")[1].reason
    assert json.loads((tmp_path / "run/items.json").read_text()) == {"mug": None}


@pytest.mark.slow
def test_go_to_pose_does_the_driving_on_open_floor(tmp_path):
    (problem := tmp_path / "mug.pddl").write_text(
        "(define (problem mug) (:objects lab - place mug - item) (:goal (holding mug))"
        " (:init (at elsewhere) (hand-free) (expected mug lab)))"
    )
    params = {"world": "hall", "driver": "direct", "problem": str(problem)}
    params |= {"places": {"lab": [3, 5, 1.5]}, "items": {"mug": "lab"}}
    run = run_graph("fetch", params, out=tmp_path / "run", duration=30, keep=["direct.command"])
    assert max(command.speed for command in run.sent("direct.command")) > 0.3
    pose = json.loads((tmp_path / "run/summary.json").read_text())["pose"]
    assert pose == pytest.approx([3, 5, 1.5], abs=0.15)
    assert json.loads((tmp_path / "run/items.json").read_text()) == {"mug": None}
    assert assert_replays(run).verdict == "identical"
