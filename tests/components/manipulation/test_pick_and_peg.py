import json
import math
import sys

import pytest
from PIL import Image

import flow
from bench.arm_trials import trial
from flow.testing import assert_replays, run_graph
from flow_components.ready_graphs import FOLDER


def tree(tmp_path, leaves):
    body = f'<BehaviorTree ID="T"><Sequence>{leaves}</Sequence></BehaviorTree>'
    (file := tmp_path / "tree.xml").write_text(f'<root BTCPP_format="4">{body}</root>')
    return str(file)


@pytest.mark.slow
def test_pick_puts_the_object_in_the_bin_without_opencv_and_replays(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    run = run_graph("pick", duration=120, seed=9, out=tmp_path, keep=["control.shape"])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["in_bin"] and summary["collisions"] == summary["slips"] == 0
    [item] = summary["objects"]
    assert math.dist(item["end"][:2], summary["bin"][:2]) < 0.1 < item["end"][1] - item["start"][1]
    assert item["end"][2] == pytest.approx(item["size"][2] / 2 + 0.003, abs=2e-4)
    assert len(run.sent("control.shape")) == pytest.approx(10 * summary["time"], abs=2)
    assert len(Image.open(tmp_path / "pick.png").getcolors(10**6)) > 100
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
@pytest.mark.parametrize(
    "params", [{"tool": "suction", "objects": 2}, {"arm": str(FOLDER / "arms/scara.yaml")}]
)
def test_pick_works_with_another_tool_or_arm(params):
    summary = trial("pick", 1, params)
    assert (summary["status"], summary["in_bin"], summary["collisions"]) == (0, True, 0)


@pytest.mark.slow
def test_pick_works_with_a_ur5(data):
    summary = trial("pick", 2, {"arm": str(data / "urdf/ur5_robot.urdf"), "tip": "tool0"})
    assert (summary["status"], summary["collisions"]) == (0, 0)


@pytest.mark.slow
def test_an_object_too_heavy_for_the_grip_is_tried_three_times_and_left():
    summary = trial("pick", 1, {"simulator.density": 1e5})
    assert (summary["status"], summary["in_bin"], summary["slips"]) == (1, False, 3)
    assert "the object slipped" in summary["reason"] and summary["collisions"] == 0


@pytest.mark.parametrize(("graph", "reason"), [("pick", "not lie in the bin"), ("peg", "not at")])
def test_a_tree_that_succeeds_without_doing_the_job_fails_the_run(tmp_path, graph, reason):
    summary = trial(graph, 0, {"tree": tree(tmp_path, "<AlwaysSuccess/>")})
    assert summary["status"] == 1 and reason in summary["reason"]


@pytest.mark.slow
def test_a_plan_that_never_looked_hits_the_obstacle_once_and_stops(tmp_path):
    leaves = (
        '<GetJoints/><PlanJoints positions="0.8;0.5;1.5;0;1.14;0" plan="{p}"/><MoveArm plan="{p}"/>'
    )
    start = [-0.8, 0.5, 1.5, 0, 1.14, 0]
    summary = trial("pick", 0, {"tree": tree(tmp_path, leaves), "simulator.start_positions": start})
    assert summary["collisions"] == 1 and "from the trajectory" in summary["reason"]


@pytest.mark.slow
def test_a_blind_camera_fails_the_run_with_the_reason():
    assert "no table is in sight" in trial("pick", 0, {"camera.dropouts": 1.0})["reason"]


@pytest.mark.slow
def test_the_peg_goes_in_from_three_millimetres_and_replays(tmp_path):
    run = run_graph("peg", {"direction": 4.0}, duration=120, out=tmp_path, keep=())
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert math.hypot(*summary["error"]) == pytest.approx(0.003)
    assert summary["depth"] == pytest.approx(0.02) and summary["peak_force"] < 7
    assert (tmp_path / "peg.png").exists()
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"error": 0.0, "arm": str(FOLDER / "arms/six_axis.urdf")}, ""),
        ({"inserter.radius": 0.001}, "there is no hole within 1 mm"),
        ({"error": 0.0005, "simulator.depth": 0.01}, "the peg jammed 10."),
    ],
)
def test_the_peg_needs_no_search_or_says_why_it_is_not_in(params, reason):
    summary = trial("peg", 0, params)
    assert reason in summary["reason"] and summary["status"] == bool(reason)


def test_a_tip_is_refused_for_a_table_which_names_no_links():
    with pytest.raises(flow.InputError, match=r"scara\.yaml: a table names no links, so hand"):
        run_graph("peg", duration=0.1, params={"tip": "hand"})
