import pytest

import flow
from flow.testing import Harness, assert_replays, run_graph
from support.nodes import Counter, Number, Scale, Word  # noqa: F401
from support.running import logged, run_live


class Countdown(flow.Component):
    """Counts a goal's number down to zero, ten a second."""

    breaks_at: float = -1.0

    count = flow.Action(Number, Number, Word)
    events = flow.Output(Word)

    @flow.on(count)
    def begin(self, goal):
        self._left = goal.request.value
        goal.on_cancel(lambda: self.events.send(Word(stamp=self.now, text="cancelled")))
        if self._left < 0:
            goal.fail("negative")

    @flow.every(0.1)
    def step(self):
        if goal := self.count.current:
            self._left -= 1
            if self._left == self.breaks_at:
                raise RuntimeError("broken")
            goal.feedback(Number(stamp=self.now, value=self._left))
            if self._left <= 0:
                goal.succeed(Word(stamp=self.now, text="lift-off"))


class Caller(flow.Component):
    start_at: float = 0.0
    amount: float = 3.0
    timeout: float | None = None
    cancel_at: float = 1000.0
    crash_at: float = 1000.0

    count = flow.ActionClient(Number, Number, Word)
    events = flow.Output(Word)

    def start(self):
        self.after(self.start_at, self.ask)
        self.after(self.crash_at, lambda: 1 / 0)

    def ask(self):
        call = self.count.call(
            Number(stamp=self.now, value=self.amount),
            on_feedback=lambda left: self._say(f"{left.value:g}"),
            on_done=lambda call: self._say(f"{call.state}: {call.reason or call.result.text}"),
            timeout=self.timeout,
        )
        self.after(self.cancel_at, call.cancel)

    def _say(self, text):
        self.events.send(Word(stamp=self.now, text=text))


class OtherCaller(flow.Component):
    count = flow.ActionClient(Word, Number, Word)


GRAPH = """
    hosts: {robot: , laptop: }
    nodes:
      server: {use: Countdown, restart: {backoff: 0.01}}
      caller: {use: Caller, host: laptop, restart: {backoff: 1000}, inputs: {count: server.count}}
    """


@pytest.mark.parametrize(
    ("params", "heard", "cancelled"),
    [
        ({}, ["2", "1", "0", "succeeded: lift-off"], False),
        ({"caller.amount": -1}, ["failed: negative"], False),
        ({"caller.timeout": 0.15}, ["2", "timed_out: it took more than 0.15 s"], True),
        ({"caller.cancel_at": 0.15}, ["2"], True),
        ({"caller.crash_at": 0.15}, ["2"], True),
        ({"server.breaks_at": 1}, ["2", "lost: server stopped"], False),
    ],
)
def test_every_end_of_a_goal_reaches_both_sides_and_replays(
    graph, flow_run, params, heard, cancelled
):
    run = flow_run(graph(GRAPH), params, duration=3)
    assert [event.text for event in run.sent("caller.events")] == heard
    assert [event.text for event in run.sent("server.events")] == ["cancelled"] * cancelled
    for part in ("", "robot.mcap", "laptop.mcap"):
        assert_replays(run.folder / part)


def test_a_new_goal_replaces_the_one_before_and_each_caller_hears_only_its_own(graph):
    second = (
        "  other: {use: Caller, params: {start_at: 0.15, amount: 1}, inputs: {count: server.count}}"
    )
    run = run_graph(graph(GRAPH + second), duration=1)
    assert [e.text for e in run.sent("caller.events")] == [
        "2",
        "cancelled: another goal replaced it",
    ]
    assert [e.text for e in run.sent("other.events")] == ["0", "succeeded: lift-off"]


def test_a_goal_is_cancelled_when_its_caller_falls_silent(flow_harness):
    server = flow_harness(Countdown)
    call = server.call("count", Number(stamp=0.0, value=1000))
    server.advance(5)
    assert call.feedback.value == 950
    call._timers["beat"].cancel()
    server.advance(5)
    (event,) = server.sent("events")
    assert 5.75 < event.stamp <= 6.25
    assert (call.state, call.reason) == ("cancelled", "its caller was lost")


def test_a_call_is_lost_when_nothing_answers_and_a_lost_goal_is_sent_again():
    caller = Harness(Caller)
    server, receive = caller._peers["count"], caller._peers["count"]._receive
    server._receive = lambda request: None
    caller.advance(1)
    server._receive = receive
    caller.advance(1)
    assert [goal.request.value for goal in caller.goals("count")] == [3]
    server._receive = server._send = lambda request: None
    caller.advance(6)
    assert caller.sent("events")[-1].text == "lost: nothing answered count for 5 s"


def test_a_test_can_play_the_server(flow_harness):
    caller = flow_harness(Caller)
    caller.advance(0)
    with pytest.raises(TypeError, match=r"the result of .* is a Word, not Number"):
        caller.goals("count")[0].succeed(Number(stamp=0.0, value=0))
    caller.goals("count")[0].succeed(Word(stamp=0.0, text="done"))
    assert caller.sent("events")[-1].text == "succeeded: done"


class LastCaller(Caller):
    def _say(self, text):
        super()._say(text)
        self.finish()


def test_an_action_works_between_threads_in_real_time(graph):
    text = GRAPH.replace("{use:", "{thread: true, use:").replace("Caller", "LastCaller")
    run = run_live(graph(text), {"caller.amount": -1})
    assert logged(run, "caller.events", "text") == ["failed: negative"]
    assert_replays(run)


@pytest.mark.parametrize(
    ("node", "complaint"),
    [
        ("{use: Caller}", "the input x.count is not wired\n  outputs that fit: a.count, b.count"),
        (
            "{use: OtherCaller, inputs: {count: a.count}}",
            r"ActionClient\(Word, Number, Word\), but",
        ),
        ("{use: Caller, inputs: {count: a.events}}", "which serves no action"),
        ("{use: Scale, inputs: {given: a.count}}", "x.given is not an action client"),
        ("{use: Caller, inputs: {count: [a.count, b.count]}}", "wired to two servers"),
    ],
)
def test_actions_are_checked_like_wires(graph, node, complaint):
    with pytest.raises(flow.InputError, match=complaint):
        run_graph(graph(f"nodes: {{a: {{use: Countdown}}, b: {{use: Countdown}}, x: {node}}}"))


def test_a_client_with_no_server_is_told_the_types_that_it_declared(graph):
    with pytest.raises(flow.InputError, match=r"serves an ActionClient\(Word, Number, Word\)"):
        run_graph(graph("nodes: {x: {use: OtherCaller}}"))
