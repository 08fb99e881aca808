import math
import platform
import random
import shutil
import time

import numpy as np
import pytest

import flow
from flow.testing import assert_replays
from support.nodes import Burst, Counter, Feed, Fragile, Number, Scale, Total  # noqa: F401
from support.running import flow_command, logged, run_live


class Impure(Scale):
    how: str = "clock"

    def scale(self, number):
        value = time.time() if self.how == "clock" else random.random()
        self.numbers.send(Number(stamp=number.stamp, value=value))


class SameStamp(flow.Component):
    numbers = flow.Output(Number)

    def start(self):
        for value, stamp in enumerate([5.0, 5.0, 4.0, 5.0]):
            self.numbers.send(Number(stamp=stamp, value=value))


class Laggard(Scale):
    def scale(self, number):
        time.sleep(random.random() * 0.004)
        super().scale(number)


class Grid(flow.Message):
    cells: np.ndarray


class Painter(flow.Component):
    given = flow.Input(Number)
    grid = flow.Output(Grid, digest=True)

    @flow.on(given)
    def paint(self, number):
        self.grid.send(Grid(stamp=number.stamp, cells=self.rng.random(10_000) * number.value))


class Summer(flow.Component):
    grid = flow.Input(Grid)
    numbers = flow.Output(Number)

    @flow.on(grid)
    def add(self, grid):
        self.numbers.send(Number(stamp=grid.stamp, value=grid.cells.sum()))


def chain(middle, extra=""):
    return f"""
        {extra}
        nodes:
          feed: {{use: Feed}}
          middle: {{use: {middle}, inputs: {{given: feed.numbers}}}}
          total: {{use: Total, inputs: {{given: middle.numbers}}}}
        """


def sends(change):
    def scale(self, number):
        for value in change(number.value):
            self.numbers.send(Number(stamp=number.stamp, value=value))

    return scale


def test_messages_that_share_a_stamp_or_go_back_keep_their_order(graph, flow_run):
    run = flow_run(
        graph("nodes: {a: {use: SameStamp}, b: {use: Total, inputs: {given: a.numbers}}}")
    )
    assert logged(run, "b.numbers") == [0, 1, 3, 6]
    assert assert_replays(run).verdict == "identical"


def test_a_workers_result_arrives_at_the_same_place(graph):
    path = graph(
        """
        nodes:
          feed: {use: Feed, params: {count: 50, period: 0.001}}
          slow: {use: Laggard, thread: true, params: {gain: 100}, inputs: {given: feed.numbers}}
          total: {use: Total, inputs: {given: [feed.numbers, slow.numbers]}}
        """
    )
    assert assert_replays(run_live(path)).ports["total.numbers"].recorded == 100


@pytest.mark.parametrize("how", ["clock", "generator"])
def test_a_node_that_cheats_is_named_and_those_after_it_are_not(graph, flow_run, how):
    report = flow.replay_run(flow_run(graph(chain("Impure")), {"middle.how": how}).folder)
    first = report.first
    assert (first.time, first.node, first.port, first.field) == (0.1, "middle", "numbers", "value")
    assert report.ports["middle.numbers"].fields == {"value": 10}
    assert not report.ports["total.numbers"].is_different
    assert str(report).splitlines()[-1].startswith("different: 20 messages, 10 differ")


def test_one_message_too_few_or_too_many_is_counted_once(graph, flow_run, monkeypatch):
    run = flow_run(graph(chain("Scale")))
    monkeypatch.setattr(Scale, "scale", sends(lambda v: {3: [], 6: [v, v]}.get(v, [v])))
    report = flow.replay_run(run.folder)
    counts = report.ports["middle.numbers"]
    assert (counts.differing, counts.missing, counts.extra) == (0, 1, 1)
    assert (report.first.recorded["value"], report.first.replayed) == (3, "no message")


def test_only_and_until_narrow_the_replay(graph, flow_run, monkeypatch):
    run = flow_run(graph(chain("Scale")))
    monkeypatch.setattr(Scale, "scale", sends(lambda value: [min(value, 5)]))
    assert list(flow.replay_run(run.folder, only="total").ports) == ["total.numbers"]
    early = flow.replay_run(run.folder, until=0.55)
    assert (early.verdict, early.ports["middle.numbers"].recorded) == ("identical", 5)
    assert flow.replay_run(run.folder, until=0.65).verdict == "different"
    with pytest.raises(flow.InputError, match="did you mean total"):
        flow.replay_run(run.folder, only="totl")
    with pytest.raises(flow.InputError, match="a driver is never replayed"):
        flow.replay_run(run.folder, only="feed")


def test_a_crash_replays_to_the_same_exception_and_its_fix_shows(graph, flow_run, monkeypatch):
    run = flow_run(graph(chain("Fragile")), check=False)
    assert "as it did in the run" in assert_replays(run).notes[0]
    monkeypatch.setattr(Fragile, "pass_on", lambda self, n: n.value < 3 and self.numbers.send(n))
    first = flow.replay_run(run.folder).first
    assert (first.recorded, first.replayed) == (
        "raised ZeroDivisionError: cannot take 3",
        "went on",
    )


DIGESTS = """
    nodes:
      feed: {use: Feed}
      paint: {use: Painter, inputs: {given: feed.numbers}}
      sum: {use: Summer, inputs: {grid: paint.grid}}
    """


def test_a_digest_keeps_the_log_small_and_is_recomputed_when_needed(graph, flow_run):
    run = flow_run(graph(DIGESTS))
    assert (run.folder / "main.mcap").stat().st_size < 80_000 / 2
    assert assert_replays(run, only="sum").ports["sum.numbers"].recorded == 10
    assert np.array_equal(logged(run, "paint.grid", "cells")[9], run.sent("paint.grid")[9].cells)


@pytest.fixture
def on_a_pi(monkeypatch, flow_run):
    def record(path):
        with monkeypatch.context() as patch:
            patch.setattr(platform, "machine", lambda: "a-pi")
            return flow_run(path).folder

    return record


def test_last_bits_are_forgiven_only_on_another_platform(graph, flow_run, on_a_pi, monkeypatch):
    here, there = flow_run(graph(chain("Scale"))).folder, on_a_pi(graph(chain("Scale")))
    assert flow.replay_run(there).verdict == "identical"
    monkeypatch.setattr(Scale, "scale", sends(lambda value: [math.nextafter(value, 99)]))
    assert flow.replay_run(here).verdict == "different"
    assert flow.replay_run(here, tolerance=1e-12).verdict == "within tolerance"
    report = flow.replay_run(there)
    assert report.verdict == "within tolerance"
    assert "recorded on another platform (machine a-pi)" in report.notes[0]
    assert report.ports["total.numbers"].close == 0
    monkeypatch.setattr(Scale, "scale", sends(lambda value: [value * 1.0001]))
    assert flow.replay_run(there).verdict == "different"


def test_on_another_platform_the_report_names_what_it_could_not_verify(graph, on_a_pi, monkeypatch):
    there = on_a_pi(graph(DIGESTS))
    paint = Painter.paint
    monkeypatch.setattr(Painter, "paint", lambda s, n: paint(s, Number(stamp=n.stamp, value=0.0)))
    text = str(flow.replay_run(there))
    assert "paint.grid: 10 of 10 could not be verified" in text
    assert "sum.numbers: 10 of 10 could not be verified" in text


def test_each_hosts_log_replays_alone_and_together(graph, flow_run):
    text = chain("Scale, host: laptop", "hosts: {robot: , laptop: }")
    folder = flow_run(graph(text)).folder
    assert list(assert_replays(folder / "robot.mcap").ports) == ["total.numbers"]
    assert list(assert_replays(folder / "laptop.mcap").ports) == ["middle.numbers"]
    assert assert_replays(folder).calls == 24
    assert "has no effect" in flow.replay_run(folder / "robot.mcap", {"middle.gain": 2}).notes[0]
    changed = flow.replay_run(folder, {"middle.gain": 2})
    assert changed.ports["total.numbers"].differing == 10


PROJECT = """
import flow

class Sum(flow.Message):
    value: float
    {field}

class Adder(flow.Component):
    table: flow.File
    gain: float = {gain}
    sums = flow.Output(Sum)

    def start(self):
        self._numbers = [float(word) for word in self.read(self.table).split()]

    @flow.every(1.0)
    def add(self):
        self.sums.send(Sum(stamp=self.now, value=self.gain * sum(self._numbers)))
"""


@pytest.fixture
def project(tmp_path, flow_run, monkeypatch):
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "adder.py").write_text(PROJECT.format(field="", gain=1.0))
    (folder / "table.txt").write_text("1 2 3")
    (folder / "g.yaml").write_text(
        "nodes: {a: {use: ./adder.py:Adder, params: {table: table.txt}}}"
    )
    flow_run(folder / "g.yaml", duration=3, out=folder / "run")
    (folder / "table.txt").unlink()
    folder = folder.rename(tmp_path / "moved")
    monkeypatch.chdir(folder)
    return folder


def test_a_moved_run_replays_without_its_files_under_any_hash_seed(project):
    (project / "g.yaml").unlink()
    for seed in ("1", "2"):
        result = flow_command("replay", "run", env={"PYTHONHASHSEED": seed})
        assert result.stdout.startswith("identical: 3 messages"), result.stderr


def test_code_comes_from_the_current_folder_or_the_graph_and_never_from_the_run(
    project, monkeypatch
):
    shutil.copy(project / "adder.py", project / "run")
    (project / "elsewhere").mkdir()
    monkeypatch.chdir(project / "elsewhere")
    with pytest.raises(flow.InputError, match="code is never taken from a log"):
        flow.replay_run(project / "run")
    assert flow.replay_run(project / "run", graph=project / "g.yaml").verdict == "identical"
    (project / "adder.py").unlink()
    monkeypatch.chdir(project.parent)
    with pytest.raises(flow.InputError, match="code is never taken from a log"):
        flow.replay_run((project / "run").rename(project.parent / "project"))


def test_a_field_added_with_a_default_does_not_spoil_an_old_log(project):
    (project / "adder.py").write_text(PROJECT.format(field="unit: str = 'm'", gain=1.0))
    assert flow.replay_run("run").verdict == "identical"


def test_a_changed_default_is_caught_and_named(project):
    (project / "adder.py").write_text(PROJECT.format(field="", gain=2.0))
    report = flow.replay_run("run")
    assert report.verdict == "different"
    assert report.notes == ["the default of a.gain was 1.0, and is now 2.0"]


def test_a_file_given_with_set_is_read_from_the_disk(project):
    (project / "other.txt").write_text("1 2 4")
    first = flow.replay_run("run", {"a.table": "other.txt"}).first
    assert first.replayed - first.recorded == pytest.approx(1)
    with pytest.raises(flow.InputError, match=r"nope.txt: cannot be read"):
        flow.replay_run("run", {"a.table": "nope.txt"})
