import typing

import pytest

import flow
from support.nodes import Number, Scale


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


def test_a_messages_field_without_a_type_is_refused():
    with pytest.raises(TypeError, match=r"Distance.metres needs a type"):

        class Distance(flow.Message):
            metres = 0.0
