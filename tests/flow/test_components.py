import typing
import weakref
from typing import Annotated

import numpy as np
import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from support.nodes import Counter, Feed, Fragile, Number, Scale, Word, values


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


@pytest.mark.parametrize("name", ["now", "rng", "log", "read", "out", "start", "stop", "fail"])
def test_a_parameter_or_port_that_hides_a_member_is_refused(name):
    with pytest.raises(TypeError, match=f"the parameter Bad.{name} hides Component.{name}"):
        type("Bad", (flow.Component,), {"__annotations__": {name: float}})
    with pytest.raises(TypeError, match=f"the port Bad.{name} hides Component.{name}"):
        type("Bad", (flow.Component,), {name: flow.Output(Number)})


def test_mistakes_in_a_handler_are_refused_where_it_is_defined():
    port, other = flow.Input(Number), flow.Input(Number)

    async def waits(self, message): ...

    with pytest.raises(TypeError, match="plain method"):
        flow.on(port)(waits)
    with pytest.raises(TypeError, match=r"must take \(self, message\)"):
        flow.on(port)(lambda self: None)
    with pytest.raises(TypeError, match="within=SECONDS"):
        flow.on(port, other)
    with pytest.raises(TypeError, match="takes inputs"):
        flow.on(flow.Output(Number))
    with pytest.raises(ValueError, match="positive seconds"):
        flow.every(0)


def test_a_period_must_name_a_parameter():
    class Loop(flow.Component):
        period: float = 1.0

        @flow.every("perod")
        def tick(self): ...

    with pytest.raises(TypeError, match="did you mean period"):
        Loop()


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


def test_advancing_time_calls_timers_at_their_own_times(flow_harness):
    harness = flow_harness(Counter, period=0.1, last=3)
    harness.advance(0.3)
    assert [number.stamp for number in harness.sent("numbers")] == pytest.approx([0.1, 0.2, 0.3])
    assert harness.finished


def test_a_cancelled_timer_never_fires(flow_harness):
    harness = flow_harness(Watchdog)
    harness.advance(0.75)
    harness.feed("beat", Number(stamp=0.0, value=0.0))
    harness.advance(5)
    assert [alarm.stamp for alarm in harness.sent("alarm")] == [1.75]
    assert harness.failure == "no beat"


def test_the_harness_refuses_what_a_graph_would():
    with pytest.raises(TypeError, match="did you mean gain"):
        Harness(Scale, gian=2)
    with pytest.raises(ValueError, match=r"Watchdog\.patience"):
        Harness(Watchdog, patience=-1)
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


def test_methods_that_would_never_run_and_mixins_that_hide_members_are_refused():
    async def waits(self, *_): ...

    def yields(self):
        yield

    with pytest.raises(TypeError, match=r"must be a flow\.Driver"):
        type("Bad", (flow.Component,), {"run": waits})
    with pytest.raises(TypeError, match="start must be a plain def"):
        type("Bad", (flow.Component,), {"start": yields})
    with pytest.raises(TypeError, match="is a handler"):
        type("Bad", (Scale,), {"scale": waits})()
    with pytest.raises(TypeError, match=r"hides Component\.now"):
        type("Bad", (type("Mixin", (), {"now": 3.0}), flow.Component), {})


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


def test_a_harness_can_leave_an_optional_input_unwired():
    class Listener(flow.Component):
        needed = flow.Input(flow.Message)
        spare = flow.Input(flow.Message, optional=True)

    assert Harness(Listener).component.spare.wired
    assert not Harness(Listener, unwired=["spare"]).component.spare.wired
    with pytest.raises(KeyError, match="needed is not one of its optional inputs"):
        Harness(Listener, unwired=["needed"])


def test_a_type_that_would_crash_the_interpreter_is_refused():
    class Sized(flow.Component):
        size: typing.Annotated[float, flow.Bounds(gt=0)] | tuple[float, float] = 1.0

    with pytest.raises(TypeError, match=r"Sized.size .* use a NamedTuple"):
        Sized()


def test_assigning_to_a_port_in_place_of_sending_is_refused():
    class Forgetful(flow.Component):
        speed = flow.Output(flow.Message)

        def start(self):
            self._other = other = typing.cast(typing.Any, self)
            other.speed = None

    class Mistaken(Forgetful):
        @flow.every(1)
        def go(self, message=None):
            self.speed = message

    Forgetful()
    with pytest.raises(TypeError, match=r"Mistaken.go assigns to the port speed.*speed.send"):
        Mistaken()


class Returning(flow.Component):
    given = flow.Input(Number)

    @flow.on(given)
    def double(self, number):
        return Number(stamp=number.stamp, value=2 * number.value)


def test_returning_a_message_in_place_of_sending_it_is_warned_of_once(graph, caplog):
    text = "nodes: {a: {use: Counter}, b: {use: Returning, inputs: {given: a.numbers}}}"
    run_graph(graph(text), duration=1)
    assert caplog.text.count("b: a handler returns a Number, which goes nowhere") == 1


def test_a_messages_field_without_a_type_is_refused():
    with pytest.raises(TypeError, match=r"Distance.metres needs a type"):

        class Distance(flow.Message):
            metres = 0.0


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
