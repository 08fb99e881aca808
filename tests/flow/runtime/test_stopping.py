import threading

import pytest
import trio

import flow
from flow.testing import assert_replays
from support.nodes import Burst, Counter, Feed, Number, Scale, Total  # noqa: F401
from support.running import logged, run_live, starter

events = []


@pytest.fixture(autouse=True)
def _forget_events():
    events.clear()


class Witness(flow.Component):
    label: str = ""

    given = flow.Input(Number, optional=True)
    numbers = flow.Output(Number)

    @flow.on(given)
    def take(self, number):
        if number.value < 0:
            events.append(f"{self.label} hears goodbye")

    def stop(self):
        events.append(f"{self.label} stops")
        self.numbers.send(Number(stamp=self.now, value=-1))


class Motor(flow.Actuator, hardware=False):
    given = flow.Input(Number)

    @flow.on(given)
    def command(self, number):
        if "safe" in events:
            events.append("moved after it was safe")

    async def run(self):
        try:
            await self.sleep(float("inf"))
        finally:
            events.append("motor's task ends")

    def make_safe(self):
        events.append("safe")

    def stop(self):
        events.append("motor stops")


class Ender(flow.Component):
    how: str = "finish"

    def start(self):
        self.after(0.01, self.end)

    def end(self):
        if self.how == "exit":
            raise SystemExit(3)
        {"finish": self.finish, "fail": lambda: self.fail("lost"), "raise": lambda: 1 / 0}[
            self.how
        ]()

    def stop(self):
        events.append("ender stops")


class BadStart(Witness):
    refuses: bool = False

    def start(self):
        if self.refuses:
            self.read("no-such-map.yaml")
        raise RuntimeError("no")


class Stuck(Scale):
    release = threading.Event()

    def scale(self, number):
        self.finish()
        self.release.wait()


CHAIN = """
    params: {how: finish, threads: false}
    nodes:
      motor: {use: Motor, inputs: {given: [down.numbers, count.numbers]}}
      down: {use: Witness, thread: "${threads}", params: {label: down}, inputs: {given: up.numbers}}
      up: {use: Witness, thread: "${threads}", params: {label: up}}
      count: {use: Counter, params: {period: 0.001}}
      ender: {use: Ender, thread: "${threads}", params: {how: "${how}"}}
    """
ORDER = ["safe", "up stops", "down hears goodbye", "down stops", "motor's task ends", "motor stops"]


@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(("how", "status"), [("finish", 0), ("fail", 1), ("raise", 1), ("exit", 1)])
def test_every_way_out_is_the_same(graph, how, status, fast, threads):
    result = run_live(graph(CHAIN), {"how": how, "threads": threads}, fast=fast)
    assert result.status == status
    events.remove("ender stops")
    assert events == ORDER
    assert_replays(result)


async def test_cancelling_the_callers_nursery_stops_in_the_same_order(graph, tmp_path):
    async with trio.open_nursery() as nursery:
        await nursery.start(
            starter(graph(CHAIN.replace("use: Ender", "use: Witness").replace('how: "${how}"', "")))
        )
        await trio.sleep(0.01)
        nursery.cancel_scope.cancel()
    assert [event for event in events if event != " stops"] == ORDER
    assert not assert_replays(tmp_path / "run").notes


def test_what_is_under_way_is_handled_before_the_end(graph):
    path = graph(
        """
        nodes:
          c: {use: Total, thread: true, inputs: {given: b.numbers}}
          b: {use: Scale, thread: true, inputs: {given: a.numbers}}
          a: {use: Feed, params: {count: 100, period: 0}}
        """
    )
    assert logged(run_live(path), "c.numbers")[-1] == 5050


@pytest.mark.parametrize("fast", [False, True])
def test_a_cycle_that_never_drains_still_stops(graph, fast):
    class_name = "Counter" if not fast else "Finisher"
    path = graph(
        f"""
        nodes:
          seed: {{use: Burst, params: {{count: 1}}}}
          ring: {{use: Scale, inputs: {{given: [seed.numbers, ring.numbers]}}}}
          end: {{use: {class_name}, params: {{last: 1}}}}
        """
    )
    assert_replays(run_live(path, fast=fast))


class Finisher(Counter):
    def start(self):
        self.finish()


def test_a_worker_that_never_returns_is_left_behind_and_is_not_replayed(graph):
    path = graph(
        """
        stop_within: 0.1
        nodes: {a: {use: Burst}, b: {use: Stuck, thread: true, inputs: {given: a.numbers}}}
        """
    )
    try:
        result = run_live(path, duration=0.2)
        assert (result.status, result.reason) == (1, "b was left in a call that had not returned")
        assert "b was interrupted in a call" in str(assert_replays(result))
    finally:
        Stuck.release.set()


def test_a_failure_in_start_stops_those_that_had_started(graph):
    path = graph(
        """
        nodes:
          a: {use: Witness, params: {label: a}}
          b: {use: BadStart, params: {label: b}}
          c: {use: Witness, params: {label: c}}
        """
    )
    assert run_live(path).reason == "b failed: RuntimeError: no"
    assert events == ["a stops", "b stops"]


def test_a_file_that_cannot_be_read_in_start_refuses_the_run_and_leaves_no_folder(graph, tmp_path):
    with pytest.raises(flow.InputError, match=r"no-such-map.yaml: cannot be read: No such file"):
        run_live(graph("nodes: {a: {use: BadStart, params: {refuses: true}}}"))
    assert not (tmp_path / "run").exists()


class HalfStarted(Motor):
    def start(self):
        raise RuntimeError("powered, and then")


def test_an_actuator_whose_start_raises_is_made_safe(graph):
    run_live(graph("nodes: {a: {use: Counter}, b: {use: HalfStarted, inputs: {given: a.numbers}}}"))
    assert events == ["safe", "motor stops"]
