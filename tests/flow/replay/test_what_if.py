"""A what-if is checked against a fresh simulation of the changed graph."""

import pytest

import flow
from flow.log.recording import Recording
from flow.testing import assert_replays, run_graph
from support.nodes import Burst, Counter, Feed, Fragile, Number, Scale, Total, values  # noqa: F401
from support.running import logged, run_live


class Gate(flow.Component):
    above: float = 5.0
    delay: float = 0.0
    quit_at: float = 0.0

    given = flow.Input(Number)
    numbers = flow.Output(Number)

    @flow.on(given)
    def take(self, number):
        if number.value == self.quit_at:
            self.finish()
        if number.value > self.above:
            self.after(
                self.delay, lambda: self.numbers.send(Number(stamp=self.now, value=number.value))
            )


GRAPH = """
    params: {gain: 1}
    nodes:
      feed: {use: Feed, params: {count: 12, period: 0.25}}
      scale: {use: Scale, params: {gain: "${gain}"}, inputs: {given: feed.numbers}}
      gate: {use: Gate, params: {delay: 0.01}, inputs: {given: scale.numbers}}
      count: {use: Counter, params: {period: 0.37}}
      total: {use: Total, inputs: {given: [gate.numbers, count.numbers]}}
    """


@pytest.mark.parametrize(
    "change",
    [
        {"gain": 2},
        {"gain": 0.5},
        {"gate.above": -1},
        {"gate.delay": 0.3},
        {"count.period": 0.11},
        {"gate.quit_at": 8},
    ],
    ids=str,
)
def test_a_change_runs_downstream_as_it_would_have(graph, flow_run, tmp_path, change):
    run = flow_run(graph(GRAPH))
    report = flow.replay_run(run.folder, change, out=tmp_path / "what-if")
    fresh = run_graph(graph(GRAPH), change)
    assert report.ports["total.numbers"].is_different
    assert logged(tmp_path / "what-if", "total.numbers") == values(fresh.sent("total.numbers"))
    assert_replays(tmp_path / "what-if")


def test_a_change_that_changes_nothing_is_identical_even_with_real_timing(graph):
    path = graph(GRAPH.replace("use: Gate", "thread: true, use: Gate"))
    run = run_live(path, {"feed.period": 0.01, "count.period": 0.003})
    assert flow.replay_run(run.folder, {"gate.above": 5.5}).verdict == "identical"
    assert flow.replay_run(run.folder, graph=path).verdict == "identical"


def test_a_node_can_be_added_removed_or_rewired(graph, flow_run, tmp_path):
    run = flow_run(graph(GRAPH))
    changed = graph(
        """
        nodes:
          feed: {use: Feed, params: {count: 12, period: 0.25}}
          extra: {use: Counter, params: {period: 0.9}}
          total: {use: Total, inputs: {given: [feed.numbers, extra.numbers]}}
        """,
        "changed.yaml",
    )
    report = flow.replay_run(run.folder, graph=changed, out=tmp_path / "what-if")
    assert (report.ports["extra.numbers"].extra, report.ports["scale.numbers"].missing) == (3, 12)
    expected = values(run_graph(changed).sent("total.numbers"))
    assert logged(tmp_path / "what-if", "total.numbers") == expected


@pytest.mark.parametrize(
    ("before", "after", "totals"), [(2, "all", [1, 3, 6, 10]), ("all", 1, [4])]
)
def test_a_queue_policy_can_be_changed(graph, flow_run, tmp_path, before, after, totals):
    path = graph(
        """
        params: {keep: 1}
        nodes:
          a: {use: Burst, params: {count: 4}}
          b: {use: Total, inputs: {given: {from: a.numbers, keep: "${keep}"}}}
        """
    )
    run = flow_run(path, {"keep": before})
    flow.replay_run(run.folder, {"keep": after}, out=tmp_path / "what-if")
    assert logged(tmp_path / "what-if", "b.numbers") == totals


def test_a_node_that_no_longer_fails_is_not_restarted_and_one_that_now_does_is(
    graph, flow_run, tmp_path
):
    path = graph(
        """
        nodes:
          a: {use: Feed, params: {count: 7, period: 1}}
          b: {use: Fragile, restart: on-failure, inputs: {given: a.numbers}}
        """
    )
    flow.replay_run(flow_run(path).folder, {"b.breaks_at": 5}, out=tmp_path / "what-if")
    assert logged(tmp_path / "what-if", "b.numbers") == [1, 2, 3, 4, 6, 7]


def test_a_driver_is_played_as_recorded_and_the_report_says_so(graph, flow_run):
    folder = flow_run(graph(GRAPH)).folder
    report = flow.replay_run(folder, {"feed.count": 3})
    assert report.notes == ["feed.count has no effect: feed is played as recorded"]
    for setting in ("feed.cuont", "scale.gian", "gian"):
        with pytest.raises(flow.InputError, match="did you mean"):
            flow.replay_run(folder, {setting: 3})
    new_driver = graph(GRAPH.replace("feed", "other"), "changed.yaml")
    with pytest.raises(flow.InputError, match="a replay never runs a driver"):
        flow.replay_run(folder, graph=new_driver)


class Talkative(Fragile):
    def start(self):
        self.log.warning("breaks at %d", self.breaks_at)


@pytest.mark.parametrize(("breaks_at", "status"), [(2, 1), (50, 0)])
def test_a_what_ifs_log_has_its_own_lines_and_status(graph, flow_run, tmp_path, breaks_at, status):
    nodes = """
    nodes:
      feed: {use: Feed}
      weak: {use: Talkative, params: {breaks_at: 99}, inputs: {given: feed.numbers}}
    """
    out = tmp_path / "what-if"
    flow.replay_run(flow_run(graph(nodes)).folder, {"weak.breaks_at": breaks_at}, out=out)
    (log,) = Recording(out).logs
    assert (log.ending.status, "cannot take 2" in log.ending.reason) == (status, bool(status))
    assert logged(out, "flow/log", "text") == [f"breaks at {breaks_at}"]
