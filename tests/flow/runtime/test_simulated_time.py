"""A driver that is the next to wake moves the run on itself. Nothing may show that it did."""

import numpy as np
import pytest
import trio

import flow
from flow.runtime.sleepers import Sleepers
from flow.testing import run_graph
from support.nodes import Counter, Number, Scale  # noqa: F401


class Careless(flow.Driver):
    numbers = flow.Output(Number)

    async def run(self):
        with np.errstate(divide="raise"):
            for _ in range(50):
                self.numbers.send(Number(stamp=self.now, value=0.0))
                await self.sleep(1)


class Strictness(flow.Component):
    given = flow.Input(Number)
    numbers = flow.Output(Number)

    @flow.on(given)
    def look(self, _):
        self.numbers.send(Number(stamp=self.now, value=float(np.geterr()["divide"] == "raise")))


class Roused(flow.Driver):
    """Sleeps until a message cancels its sleep."""

    given = flow.Input(Number)
    numbers = flow.Output(Number)

    async def run(self):
        while True:
            with trio.CancelScope() as self._scope:
                await self.sleep(100)
            self.numbers.send(Number(stamp=self.now, value=0.0))

    @flow.on(given)
    def rouse(self, _):
        self._scope.cancel()


def test_a_drivers_context_does_not_reach_into_handlers(graph):
    text = "nodes: {a: {use: Careless}, b: {use: Strictness, inputs: {given: a.numbers}}}"
    assert [number.value for number in run_graph(graph(text)).sent("b.numbers")] == [0.0] * 50


@pytest.mark.parametrize("only_through_trio", [False, True])
def test_time_stands_still_for_a_driver_whose_sleep_is_cancelled(
    graph, monkeypatch, only_through_trio
):
    if only_through_trio:
        never = property(lambda _: None, lambda *_: None)
        monkeypatch.setattr(Sleepers, "advance", never, raising=False)
    text = """
        nodes:
          a: {use: Counter, params: {period: 1}}
          b: {use: Roused, inputs: {given: a.numbers}}
        """
    sent = run_graph(graph(text), duration=20.5).sent("b.numbers")
    assert [number.stamp for number in sent] == list(range(1, 21))
