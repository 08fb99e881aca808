import typing
import weakref
from typing import Annotated

import numpy as np
import pytest

import flow
from flow.testing import Harness
from support.nodes import Counter, Number, Scale, Word, values  # noqa: F401
from support.running import run_live


class Match(flow.Component):
    left = flow.Input(Number)
    right = flow.Input(Number)
    quiet = flow.Input(Word, optional=True, max_age=1.0)
    pairs = flow.Output(Word)

    @flow.on(left, right, within=0.05)
    def match(self, left, right):
        self.pairs.send(Word(stamp=left.stamp, text=f"{left.value:g}+{right.value:g}"))


class Watchdog(flow.Component):
    patience: Annotated[float, flow.Bounds(gt=0)] = 1.0

    beat = flow.Input(Number)
    alarm = flow.Output(Number)

    def start(self):
        self._timer = self.after(self.patience, self.bark)

    @flow.on(beat)
    def reset(self, beat):
        self._timer.cancel()
        self._timer = self.after(self.patience, self.bark)

    def bark(self):
        self.alarm.send(Number(stamp=self.now, value=0))
        self.fail("no beat")


def test_a_subclass_keeps_ports_parameters_and_overridden_handlers():
    class Negate(Scale):
        def scale(self, number):
            self.numbers.send(Number(stamp=0.0, value=-self.gain * number.value))

    harness = Harness(Negate(gain=2.0))
    harness.feed(Negate.given, Number(stamp=0.0, value=3.0))
    assert values(harness.sent(Negate.numbers)) == [-6.0]


def test_inputs_are_paired_with_the_nearest_stamp_and_none_is_used_twice(flow_harness):
    harness = flow_harness(Match)
    for port, stamp, value in [
        ("left", 0.96, 1),
        ("left", 0.99, 2),
        ("left", 1.04, 3),
        ("right", 1.0, 10),
        ("right", 2.0, 20),
        ("left", 1.98, 4),
        ("right", 2.01, 30),
    ]:
        harness.feed(port, Number(stamp=stamp, value=value))
    assert [pair.text for pair in harness.sent("pairs")] == ["2+10", "4+20"]


def test_latest_is_the_last_message_delivered_even_without_a_handler(flow_harness):
    harness = flow_harness(Match)
    assert harness.component.quiet.latest is None
    harness.feed("quiet", Word(stamp=0.0, text="fresh"))
    harness.feed("quiet", Word(stamp=-2.0, text="too old"))
    assert harness.component.quiet.latest.text == "fresh"
    assert flow_harness(Match).component.quiet.latest is None


def test_a_cancelled_timer_never_fires(flow_harness):
    harness = flow_harness(Watchdog)
    harness.advance(0.75)
    harness.feed("beat", Number(stamp=0.0, value=0.0))
    harness.advance(5)
    assert [alarm.stamp for alarm in harness.sent("alarm")] == [1.75]
    assert harness.failure == "no beat"


def test_a_parameter_is_held_to_its_bounds():
    with pytest.raises(ValueError, match=r"Watchdog\.patience"):
        Harness(Watchdog, patience=-1)


def test_the_log_formats_as_a_standard_logger_does(caplog):
    log = Harness(Scale).component.log
    log.warning("%(a)s", {"a": 1})
    try:
        raise KeyError("lost")
    except KeyError:
        log.exception("oops")
    assert caplog.messages[0] == "Scale: 1"
    assert caplog.messages[1].endswith("KeyError: 'lost'")


Item = typing.TypeVar("Item")


def test_a_component_can_be_generic():
    class Holder(flow.Component, typing.Generic[Item]):
        size: int = 3

    class NumberHolder(Holder[float]):
        pass

    assert NumberHolder().size == 3


class Returning(flow.Component):
    given = flow.Input(Number)

    @flow.on(given)
    def double(self, number):
        return Number(stamp=number.stamp, value=2 * number.value)


@pytest.mark.parametrize(
    "rest",
    [
        "inputs: {given: a.numbers}",
        "inputs: {given: {from: a.numbers, max_age: 100}}",
        "inputs: {given: a.numbers}, thread: true",
    ],
)
def test_returning_a_message_in_place_of_sending_it_is_warned_of_once(graph, caplog, rest):
    counter = "{use: Counter, params: {period: 0.001, last: 3}}"
    run_live(graph(f"nodes: {{a: {counter}, b: {{use: Returning, {rest}}}}}"))
    assert caplog.text.count("b: a handler returns a Number, which goes nowhere") == 1


def test_a_harness_warns_of_a_message_that_a_handler_of_pairs_returns(caplog):
    class ReturningPairs(Match):
        def match(self, left, right):
            return left

    harness = Harness(ReturningPairs)
    harness.feed("left", Number(stamp=0.0, value=1.0))
    assert not caplog.text
    harness.feed("right", Number(stamp=0.0, value=1.0))
    assert "goes nowhere" in caplog.text


def test_messages_do_not_pile_up_for_a_partner_that_has_no_wire():
    class Frame(flow.Message):
        pixels: np.ndarray

    class Fuser(flow.Component):
        depth = flow.Input(Frame, keep="all")
        colour = flow.Input(Frame, optional=True)

        @flow.on(depth, colour, within=0.1)
        def fuse(self, depth, colour):
            pass

    fuser, pixels = Harness(Fuser, unwired=["colour"]), np.zeros(3)
    first = weakref.ref(pixels)
    fuser.feed("depth", Frame(stamp=0.0, pixels=pixels))
    del pixels
    assert first() is not None
    fuser.feed("depth", Frame(stamp=1.0, pixels=np.zeros(3)))
    assert first() is None
