import json
import math

import numpy as np
import pytest

import flow
from bench.imitation_trials import follow
from flow.testing import Harness, assert_replays, run_graph
from flow_components.geometry import Pose2
from flow_components.learning import Vector
from flow_components.learning.examples import read_examples
from flow_components.learning.scan_sectors import ScanSectors, SectorView
from flow_components.learning.vector_command import VectorCommand
from flow_components.messages import Scan, Velocity
from support.running import flow_command

VIEW = SectorView(4, 1.0, 0.15)


class Teacher(flow.Component):
    """Answers each reading a little later, and every third with a command that has expired."""

    reading = flow.Output(Vector)
    command = flow.Output(Velocity)

    @flow.every(1.0)
    def teach(self):
        self._count = count = getattr(self, "_count", 0) + 1
        self.reading.send(Vector(stamp=self.now, values=np.float32([count])))
        later = self.now + 0.05
        until = later + 0.3 * bool(count % 3)
        self.command.send(Velocity(stamp=later, speed=count, turn_rate=-1, valid_until=until))


def test_sectors_go_round_the_base_whatever_the_lidars_mount():
    node, ranges = Harness(ScanSectors, sectors=4, sight=2.0), np.full(360, np.inf, np.float32)
    ranges[:2], ranges[90:92], ranges[200] = 0.5, 0.25, 0.3  # the last is a stray echo
    layout = {"angle_min": 0.0, "angle_step": math.tau / 360, "mount": Pose2(0, 0, math.pi / 2)}
    node.feed("scan", Scan(stamp=1.0, ranges=ranges, **layout))
    node.feed("scan", Scan(stamp=2.0, ranges=ranges * np.nan, **layout))
    (vector,) = node.sent("vector")
    assert (vector.stamp, *vector.values) == pytest.approx((1.0, 0.5, 2, 4, 0.5))


@pytest.mark.parametrize(
    ("values", "age", "expected"),
    [
        ((0.25, -1), 0.1, (0.25, -1, 0.2)),
        ((9, 9), 0, (0.3, 1.5, 0.3)),
        ((math.inf, 0), 0, (0, 0, 0)),
        ((0.2, math.nan), 0, (0, 0, 0)),
        ((0.2, 0), 1, (0, 0, 0)),
    ],
)
def test_a_networks_answer_is_limited_and_stops_the_base_if_stale_or_broken(values, age, expected):
    node = Harness(VectorCommand)
    node.feed("vector", Vector(stamp=-age, values=np.float32(values)))
    (command,) = node.sent("command")
    assert (command.speed, command.turn_rate, command.valid_until) == pytest.approx(expected)


def test_each_reading_is_paired_with_its_own_answer(graph, tmp_path):
    run = tmp_path / "run"
    run_graph(graph("nodes: {t: {use: Teacher}}"), duration=6.5, out=run)
    inputs, targets, _ = read_examples(run, "t.reading", None, VIEW)
    assert inputs.tolist() == [[1], [2], [4], [5]]
    assert targets.tolist() == [[1, -1], [2, -1], [4, -1], [5, -1]]
    for name, message in ((None, "give --input one of t.reading"), ("t.command", "sends no Scan")):
        with pytest.raises(flow.InputError, match=message):
            read_examples(run, name, None, VIEW)


@pytest.mark.slow
def test_imitate_follows_the_wall_and_replays(tmp_path):
    pytest.importorskip("onnxruntime")
    run = run_graph("imitate", {"duration": 30}, out=tmp_path, keep=())
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["collisions"], summary["distance"] > 7) == (0, True)
    assert (tmp_path / "route.png").exists()
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
def test_a_network_trained_on_a_run_follows_walls_that_it_has_never_seen(tmp_path):
    pytest.importorskip("onnxruntime")
    run_graph("wander", {"duration": 120}, seed=5, out=tmp_path / "run", keep=())
    model = tmp_path / "pilot.onnx"
    done = flow_command("train", tmp_path / "run", "--target", "pilot.command", "--out", model)
    figures = json.loads(done.stdout)
    assert figures["held_out_rms"][1] < figures["always_the_mean_rms"][1] / 2
    outcome = follow("imitate", "hall", 6, 60, model=str(model))
    assert (outcome.beside_wall > 0.9, outcome.ground > 14, outcome.collisions) == (True, True, 0)
