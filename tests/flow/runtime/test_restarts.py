import pytest

import flow
from flow.testing import assert_replays, run_graph
from support.nodes import Burst, Feed, Fragile, Number, values  # noqa: F401


class Flaky(flow.Driver):
    numbers = flow.Output(Number)

    async def run(self):
        self.numbers.send(Number(stamp=self.now, value=0))
        raise OSError("unplugged")

    def stop(self):
        self.log.warning("closed")


class Latched(Burst):
    numbers = flow.Output(Number, latch=True)


class NeedsMap(Fragile):
    map = flow.Input(Number)

    def pass_on(self, number):
        super().pass_on(Number(stamp=0.0, value=number.value * self.map.latest.value))


@pytest.mark.parametrize("thread", [False, True])
def test_a_restarted_node_is_fresh_and_gets_latched_messages_again(graph, flow_run, thread):
    path = graph(
        f"""
        nodes:
          map: {{use: Latched, params: {{count: 1}}}}
          feed: {{use: Feed, params: {{count: 7, period: 1}}}}
          user:
            use: NeedsMap
            thread: {thread}
            restart: on-failure
            inputs: {{given: feed.numbers, map: map.numbers}}
        """
    )
    run = flow_run(path)
    assert values(run.sent("user.numbers")) == [1, 2, 4, 5, 7]
    assert run.statistics.nodes["user"].restarts == 2
    assert_replays(run)


def test_restarts_back_off_and_give_up_at_the_limit(graph, caplog):
    path = graph("nodes: {a: {use: Flaky, restart: {limit: 3, backoff: 1}}}")
    run = run_graph(path, check=False)
    assert [number.stamp for number in run.sent("a.numbers")] == [0, 1, 3, 7]
    assert (run.status, run.reason) == (1, "a failed: OSError: unplugged")
    assert caplog.messages.count("a: closed") == 4


def test_failures_long_apart_are_forgiven(graph):
    path = graph(
        """
        nodes:
          a: {use: Feed, params: {count: 30, period: 30}}
          b: {use: Fragile, params: {breaks_at: 4}, restart: {limit: 1}, inputs: {given: a.numbers}}
        """
    )
    assert run_graph(path).statistics.nodes["b"].restarts == 7


def test_a_finish_during_a_back_off_loses_nothing_that_waits(graph, flow_run):
    path = graph(
        """
        nodes:
          a: {use: Feed, params: {count: 9}}
          b:
            use: Fragile
            params: {breaks_at: 5}
            restart: {backoff: 20}
            inputs: {given: a.numbers}
        """
    )
    run = flow_run(path)
    assert values(run.sent("b.numbers")) == [1, 2, 3, 4, 6, 7, 8, 9]
    assert_replays(run)
