import json

import numpy as np
import pytest
from typer.testing import CliRunner

import flow
from flow.testing import run_graph
from flow_components.learning import Vector
from flow_tools.cli import app


class Doubler(flow.Component):
    question = flow.Output(Vector)
    answer = flow.Output(Vector)

    @flow.every(0.1)
    def teach(self):
        values = np.float32(self.rng.uniform(-1, 1, 2))
        self.question.send(Vector(stamp=self.now, values=values))
        self.answer.send(Vector(stamp=self.now, values=2 * values[:1]))


@pytest.fixture
def train(graph, tmp_path):
    def train(seconds, model="model.onnx"):
        run_graph(graph("nodes: {t: {use: Doubler}}"), duration=seconds, out=tmp_path / "run")
        arguments = ["train", str(tmp_path / "run"), "--out", str(tmp_path / model)]
        arguments += ["--input", "t.question", "--target", "t.answer", "--hidden", "8"]
        return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)

    return train


def test_a_rule_between_vectors_is_learnt_and_judged_on_examples_held_out(train, tmp_path):
    figures = train(30.05)
    assert (figures["examples"], figures["layers"]) == (300, [2, 8, 1])
    assert figures["always_the_mean_rms"] == pytest.approx([2 / 3**0.5], rel=0.2)
    assert figures["held_out_rms"][0] < 0.1
    assert (tmp_path / "model.onnx").exists()


@pytest.mark.parametrize(
    ("model", "cause"),
    [("model.onnx", "only 10 examples"), ("model.pt", "ends in .onnx"), ("no/a.onnx", "folder")],
)
def test_too_short_a_run_or_a_bad_name_is_refused(train, model, cause):
    with pytest.raises(flow.InputError, match=cause):
        train(1.05, model)
