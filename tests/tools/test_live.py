"""`flow top`, `tap`, `send` and `set`, against real processes."""

import signal
import stat

import pytest

from flow.testing import assert_replays
from support.hosts import HOSTS
from support.nodes import Counter, Scale  # noqa: F401
from support.running import flow_command, json_lines, logged, wait_until

pytestmark = pytest.mark.slow

GRAPH = (
    HOSTS
    + """
    nodes:
      count: {use: Counter, params: {period: 0.02}}
      idle: {use: Counter, params: {period: 1000}}
      near: {use: Scale, inputs: {given: idle.numbers}}
      far: {use: Scale, host: laptop, inputs: {given: idle.numbers}}
    """
)


def test_a_split_run_is_looked_into_and_steered_and_still_replays(site, graph):
    robot, laptop = site.both(graph(GRAPH))
    assert stat.S_IMODE(next(site.folder.glob("flow-*")).stat().st_mode) == 0o700

    rows = [line.split() for line in site.ask("top").stdout.splitlines()]
    assert {("count", "running"), ("far", "running"), ("laptop", "up")} <= {
        tuple(r[:2]) for r in rows
    }
    first, second, third = json_lines(site.ask("tap", "count.numbers", "-n", 3).stdout)
    assert first["value"] + 2 == second["value"] + 1 == third["value"]

    assert site.ask("set", "far.gain=10").returncode == 0
    assert site.ask("send", "idle.numbers", "value=2").returncode == 0
    assert site.ask("send", "far.given", '{"value": 3, "stamp": 7}').returncode == 0
    for mistake, complaint in [
        (["set", "far.gian=1"], "did you mean far.gain?"),
        (["set", "far.gain=high"], "must be a number"),
        (["send", "far.given", "valeu=1"], "did you mean value?"),
        (["tap", "count.number"], "did you mean count.numbers?"),
    ]:
        result = site.ask(*mistake)
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr

    assert (robot.stop(), laptop.wait()) == (0, 0)
    assert (logged(site.run, "near.numbers"), logged(site.run, "far.numbers")) == ([2], [20, 30])
    assert logged(site.run, "far.numbers", "stamp")[1] == 7
    assert_replays(site.run)
    assert "no graph is running" in site.ask("top").stderr


def test_a_run_is_chosen_by_its_file_and_one_that_is_stuck_is_not_taken_for_none(site, graph):
    path = graph(GRAPH)
    robot = site.start(path, "robot")
    site.wait_for_more("count.numbers", 1)
    assert site.ask("top", "--run", path).returncode == 0
    robot.process.send_signal(signal.SIGSTOP)
    said = site.ask("top").stderr
    robot.process.send_signal(signal.SIGCONT)
    assert f"process {robot.process.pid} does not answer" in said
    assert robot.stop() == 0


def test_from_elsewhere_only_a_key_holder_gets_in(site, graph, tmp_path):
    path = graph(GRAPH)
    site.ask("keys", path)
    site.ask("keys", path, "--keys", tmp_path / "wrong")
    robot = site.start(path, "robot")
    robot.wait_to_say("waiting for laptop")
    site.wait_for_more("count.numbers", 1)
    (tmp_path / "elsewhere").mkdir()
    elsewhere = {"TMPDIR": str(tmp_path / "elsewhere")}
    remote = ["send", "near.given", "value=5", "--graph", path, "--set", f"port={site.port}"]
    assert flow_command(*remote, "--keys", tmp_path / "wrong", env=elsewhere).returncode == 2
    assert flow_command(*remote, env=elsewhere).returncode == 0

    laptop = site.start(path, "laptop", env=elsewhere)
    laptop.wait_to_say("is up")
    assert "graph on robot" in flow_command("top", env=elsewhere).stdout
    assert (robot.stop(), laptop.wait()) == (0, 0)
    assert logged(site.run, "near.numbers") == [5]


def test_among_several_runs_one_must_be_chosen(site, graph):
    for name in ("one", "two"):
        site.flow("run", graph(GRAPH), "--out", site.folder / name)
    wait_until(lambda: len(list(site.folder.glob("flow-*/*.sock"))) == 2)
    assert "several graphs are running" in site.ask("top").stderr
    assert site.ask("top", "--run", site.folder / "two").returncode == 0
