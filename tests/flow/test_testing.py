import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from support.nodes import Counter, Feed, Fragile, Number, Scale, Word


def test_advancing_time_calls_timers_at_their_own_times(flow_harness):
    harness = flow_harness(Counter, period=0.1, last=3)
    harness.advance(0.3)
    assert [number.stamp for number in harness.sent("numbers")] == pytest.approx([0.1, 0.2, 0.3])
    assert harness.finished


def test_the_harness_refuses_what_a_graph_would():
    with pytest.raises(TypeError, match="did you mean gain"):
        Harness(Scale, gian=2)
    with pytest.raises(ValueError, match=r"Scale\.gain"):
        Harness(Scale, gain="high")
    with pytest.raises(TypeError, match="takes Number, not Word"):
        Harness(Scale).feed("given", Word(stamp=0.0, text=""))
    with pytest.raises(TypeError, match="is a driver"):
        Harness(Feed)
    with pytest.raises(ZeroDivisionError):
        Harness(Fragile).feed("given", Number(stamp=0.0, value=3.0))


def test_a_failed_simulation_fails_the_test_with_its_cause(graph):
    path = graph("nodes: {a: {use: Counter}, b: {use: Fragile, inputs: {given: a.numbers}}}")
    with pytest.raises(AssertionError, match="b failed") as failure:
        run_graph(path)
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


def test_assert_replays_fails_when_the_code_has_changed(graph, flow_run, monkeypatch):
    run = flow_run(graph("nodes: {a: {use: Feed}, b: {use: Scale, inputs: {given: a.numbers}}}"))
    assert_replays(run)
    monkeypatch.setattr(Scale, "scale", lambda self, number: None)
    with pytest.raises(AssertionError, match="10 missing"):
        assert_replays(run)


def test_a_harness_can_leave_an_optional_input_unwired():
    class Listener(flow.Component):
        needed = flow.Input(flow.Message)
        spare = flow.Input(flow.Message, optional=True)

    assert Harness(Listener).component.spare.wired
    assert not Harness(Listener, unwired=["spare"]).component.spare.wired
    with pytest.raises(KeyError, match="needed is not one of its optional inputs"):
        Harness(Listener, unwired=["needed"])


def test_a_component_that_is_used_outside_a_run_points_to_the_harness():
    with pytest.raises(RuntimeError, match=r"Counter is not part of a run.*Harness"):
        Counter().finish()
    with pytest.raises(RuntimeError, match=r"numbers is not part of a run.*Harness"):
        Scale().scale(Number(stamp=0.0, value=1.0))
