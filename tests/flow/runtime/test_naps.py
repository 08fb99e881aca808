"""Each of these would hang if the main loop slept through something that trio had to do."""

import socket
import threading

import pytest
import trio

import flow
from flow.runtime.naps import Naps
from support.nodes import Counter, Number  # noqa: F401

IDLE = "nodes: {a: {use: Counter, params: {period: 1000}}}"


@pytest.fixture
def naps_taken(monkeypatch):
    taken, wait = [], Naps._wait
    monkeypatch.setattr(Naps, "_wait", lambda self, seconds: taken.append(1) or wait(self, seconds))
    return taken


async def beside_an_idle_run(graph, work):
    async with trio.open_nursery() as nursery:
        running = await nursery.start(
            lambda **kw: flow.run_graph_async(graph(IDLE), record=False, **kw)
        )
        await work()
        running.stop()


async def test_other_tasks_keep_their_deadlines(graph, naps_taken):
    async def sleep_often():
        for _ in range(20):
            await trio.sleep(0.001)

    await beside_an_idle_run(graph, sleep_often)
    assert naps_taken


async def test_tasks_that_become_runnable_together_all_run(graph, naps_taken):
    async def pass_a_baton():
        give, take = trio.open_memory_channel(0)
        async with trio.open_nursery() as nursery:
            for number in range(200):
                nursery.start_soon(give.send, number)
                assert await take.receive() == number
                await trio.sleep(0.0001)

    await beside_an_idle_run(graph, pass_a_baton)
    assert naps_taken


async def test_other_tasks_get_their_bytes_and_their_threads_results(graph, naps_taken):
    async def read():
        near, far = socket.socketpair()
        with near, far:
            for _ in range(10):
                threading.Timer(0.005, far.send, [b"x"]).start()
                await trio.lowlevel.wait_readable(near)
                assert await trio.to_thread.run_sync(near.recv, 1) == b"x"

    await beside_an_idle_run(graph, read)
    assert naps_taken


async def test_a_test_can_wait_until_all_tasks_are_blocked(graph):
    async def wait():
        await trio.sleep(0.01)
        await trio.testing.wait_all_tasks_blocked()

    await beside_an_idle_run(graph, wait)


async def test_a_mock_clock_means_no_naps(autojump_clock):
    assert Naps.if_possible({}) is None


async def test_a_link_that_is_never_quiet_does_not_shut_trio_out():
    link, peer = socket.socketpair()
    near, far = socket.socketpair()
    with link, peer, near, far:
        reads = []
        naps = Naps.if_possible({link.fileno(): lambda: reads.append(1)})
        peer.send(b"never read")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(trio.lowlevel.wait_readable, near)
            while not naps.take(1000):
                await naps.let_trio_work()
            far.send(b"x")
            while naps.take(1000):
                pass
        assert reads
