"""The `flow` command, as a process."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flow
from support.nodes import Burst, Feed, Fragile, Scale  # noqa: F401
from support.running import flow_command, json_lines

EXAMPLE = Path(__file__).parents[2] / "examples/keep_distance.yaml"


class Sweep(flow.Message):
    ranges: np.ndarray
    worst: float
    label: str


class Sweeper(flow.Component):
    sweeps = flow.Output(Sweep)

    def start(self):
        ranges = np.array([[1.5, np.inf], [np.nan, 0]], np.float32)
        self.sweeps.send(Sweep(stamp=1.0, ranges=ranges, worst=-np.inf, label="[red]\x1b[2J"))
        self.log.warning("[red]\x1b[2J")


def test_run_replay_and_look_into_a_log(tmp_path):
    ran = flow_command(
        "run", EXAMPLE, "--fast", "--for", 1, "--seed", 3, "--set", "gap=1", cwd=tmp_path
    )
    (folder,) = (tmp_path / "runs").iterdir()
    assert (ran.returncode, ran.stdout.splitlines()[-1].split()[:2]) == (
        0,
        ["wrote", f"runs/{folder.name}/main.mcap"],
    )

    same = flow_command("replay", folder, cwd=EXAMPLE.parent)
    assert (same.returncode, same.stdout) == (0, "identical: 40 messages; 64 calls of 2 nodes\n")
    changed = flow_command("replay", folder, "--set", "keep.gain=2", cwd=EXAMPLE.parent)
    assert (changed.returncode, changed.stdout.splitlines()[-1].split(":")[0]) == (1, "different")

    info = [line.split() for line in flow_command("log", "info", folder).stdout.splitlines()]
    assert ["seed", "3"] in info
    assert ["world.sonar", "Range", "20", "20.0"] in [line[:4] for line in info]
    assert "its outputs: world.sonar, keep.speed" in flow_command("log", "cat", folder).stderr
    sonar = json_lines(flow_command("log", "cat", folder, "world.sonar").stdout)
    speeds = json_lines(flow_command("log", "cat", folder, "keep.speed").stdout)
    assert [s["metres_per_second"] for s in speeds] == [r["metres"] - 1 for r in sonar]


def test_cat_prints_strict_json_by_a_subgraphs_name_and_text_stays_text(graph, tmp_path):
    graph("outputs: {scan: a.sweeps}\nnodes: {a: {use: Sweeper}}", "sub.yaml")
    ran = flow_command(
        "run", graph("nodes: {lidar: {use: ./sub.yaml}}"), "--fast", "--out", tmp_path / "r"
    )
    assert ran.stderr == "warning: lidar.a: [red]\\x1b[2J\n"
    line = flow_command("log", "cat", tmp_path / "r", "lidar.scan").stdout
    assert json.loads(line, parse_constant=pytest.fail) == {
        "stamp": 1.0,
        "ranges": [[1.5, None], [None, 0.0]],
        "worst": None,
        "label": "[red]\x1b[2J",
    }


def test_no_record_writes_nothing(tmp_path):
    result = flow_command("run", EXAMPLE, "--fast", "--no-record", cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (0, [])


def test_an_exception_shows_the_users_traceback_with_the_node_and_message(graph, tmp_path):
    path = graph("nodes: {a: {use: Feed}, b: {use: Fragile, inputs: {given: a.numbers}}}")
    result = flow_command("run", path, "--fast", "--out", tmp_path / "run")
    assert result.returncode == 1
    (frame,) = [line for line in result.stderr.splitlines() if "File " in line]
    assert frame.endswith("in pass_on")
    assert "Number(stamp=0.30000000000000004, value=3.0)" in result.stderr
    assert "b failed: ZeroDivisionError: cannot take 3" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "localise"], "did you mean localize?"),
        (["run", "localize"], "give it with --set log=..."),
        (["run", EXAMPLE, "--for", "-1"], "--for takes a number of seconds"),
        (["run", EXAMPLE, "--out", EXAMPLE], "--out takes a folder"),
        (["check", EXAMPLE, "--set", "gap=wide"], "keep.gap must be a number"),
        (["replay", "nothing"], "there is no such run"),
        (["replay", "."], "no .mcap log in this folder"),
        (["log", "info", EXAMPLE], "this is not a Flow log"),
        (["components", "MapFlie"], "did you mean MapFile?"),
        (["view", "run"], "flow replay RUN --view"),
        (["cat", "run"], "it is `flow log cat`"),
        (["run", EXAMPLE, "--host", "main", "--keys", EXAMPLE], "the folder that holds the key"),
        (["new", "3d"], "begins with a letter"),
        (["new", "json"], "has that name already"),
    ],
)
def test_a_mistake_gets_status_2_and_no_traceback(tmp_path, arguments, complaint):
    result = flow_command(*arguments, cwd=tmp_path)
    assert (result.returncode, result.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert complaint in result.stderr
    assert "Traceback" not in result.stderr


def test_a_graph_is_drawn_in_both_notations():
    assert 'n0 -->|"sonar → ahead"| n1' in flow_command("graph", EXAMPLE).stdout
    assert '"world" -> "keep"' in flow_command("graph", EXAMPLE, "--format", "dot").stdout


def test_components_are_listed_and_described():
    names = [line.split()[0] for line in flow_command("components").stdout.splitlines() if line]
    assert {"LogPlayer", "ParticleLocalizer", "localize", "map"} <= set(names)
    described = flow_command("components", f"{EXAMPLE.with_suffix('.py')}:KeepDistance").stdout
    assert ["ahead", "Range,", "keep", "latest"] in [
        line.split() for line in described.splitlines()
    ]


def test_a_graph_file_is_described():
    rows = [line.split() for line in flow_command("components", EXAMPLE).stdout.splitlines()]
    assert {"gap", "world", "keep"} <= {row[0] for row in rows if row}


def test_what_a_run_lost_is_said_at_its_end_and_by_its_log(graph, tmp_path):
    wire = "{from: a.numbers, keep: 4}"
    path = graph(f"nodes: {{a: {{use: Burst}}, b: {{use: Scale, inputs: {{given: {wire}}}}}}}")
    loss = "a.numbers -> b.given: 6 messages were dropped"
    assert loss in flow_command("run", path, "--fast", "--out", tmp_path / "run").stderr
    assert loss in flow_command("log", "info", tmp_path / "run").stdout


def test_new_writes_a_component_whose_test_passes_and_never_overwrites(tmp_path):
    assert flow_command("new", "WallFollower", cwd=tmp_path).returncode == 0
    command = [sys.executable, "-m", "pytest", "-q"]
    tested = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "2 passed" in tested.stdout
    assert "nothing was written" in flow_command("new", "wall_follower", cwd=tmp_path).stderr
