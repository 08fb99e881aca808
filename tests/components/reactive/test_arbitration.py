from math import inf, nan

import pytest

import flow
from flow.testing import run_graph
from flow_components.messages import Velocity
from flow_components.reactive.arbitration import Blender, Subsumption


def ask(arbiter, port, speed, until, turn_rate=0.0):
    arbiter.feed(
        port, Velocity(stamp=arbiter.now, speed=speed, turn_rate=turn_rate, valid_until=until)
    )
    command = arbiter.sent("command")[-1]
    return command.speed, command.turn_rate, command.valid_until


def test_a_higher_layer_suppresses_a_lower_one_until_it_expires(flow_harness):
    arbiter = flow_harness(Subsumption)
    assert ask(arbiter, "third", 0.3, 5) == (0.3, 0, 5)
    assert ask(arbiter, "first", 0.1, 1) == (0.1, 0, 1)
    assert ask(arbiter, "second", 0.2, 2) == (0.1, 0, 1)
    arbiter.advance(1.5)
    assert ask(arbiter, "third", 0.3, 5) == (0.2, 0, 2)


def test_a_layer_that_asks_to_stand_still_is_obeyed_and_one_that_withdraws_is_not(flow_harness):
    arbiter = flow_harness(Subsumption)
    ask(arbiter, "second", 0.2, 2)
    assert ask(arbiter, "first", 0.0, 1) == (0, 0, 1)
    assert ask(arbiter, "first", 0.0, 0) == (0.2, 0, 2)
    assert ask(arbiter, "second", 0.2, 0) == (0, 0, 0)


def test_a_blend_is_the_weighted_mean_and_expires_with_its_first_part(flow_harness):
    arbiter = flow_harness(Blender, weights=(3.0, 1.0, 0.0))
    assert ask(arbiter, "second", 0.4, 2, turn_rate=-1.0) == (0.4, -1, 2)
    assert ask(arbiter, "first", 0.2, 1, turn_rate=1.0) == pytest.approx((0.25, 0.5, 1))
    assert ask(arbiter, "third", 9.0, 0.5) == pytest.approx((0.25, 0.5, 1))


@pytest.mark.parametrize("kind", [Subsumption, Blender])
@pytest.mark.parametrize(("speed", "until"), [(nan, 1), (0.1, nan), (0.1, inf)])
def test_a_broken_command_stops_the_robot_for_a_while(flow_harness, kind, speed, until):
    arbiter = flow_harness(kind)
    ask(arbiter, "second", 0.25, 5)
    assert ask(arbiter, "first", speed, until) == (0, 0, 0)
    assert ask(arbiter, "second", 0.25, 5) == (0, 0, 0)
    arbiter.advance(1)
    assert ask(arbiter, "second", 0.25, 5) == (0.25, 0, 5)


def test_an_input_without_a_weight_is_refused():
    with pytest.raises(flow.InputError, match="second is wired, but has no weight"):
        run_graph("seek_light", {"arbiter": "Blender", "arbiter.weights": [1]})
