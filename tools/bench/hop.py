"""One hop in a chain of nodes, beside trio tasks joined by memory channels.

Both sides build a new message at every hop. Flow's time runs from its first message to its
closed log, in real time. The sides take turns, so that a slow spell of the machine falls on both,
and each one's median is kept.
"""

import functools
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import trio

import flow
from bench.hop_nodes import Count
from bench.processes import FLOW
from bench.table import Row

ROUNDS, PAIRS = 5, 9
NODES = Path(__file__).with_name("hop_nodes.py")


def chain(relays: int, count: int) -> str:
    lines = ["nodes:", f"  n0: {{use: '{NODES}:Source', params: {{count: {count}}}}}"]
    lines += [
        f"  n{i + 1}: {{use: '{NODES}:Relay', inputs: {{before: n{i}.counts}}}}"
        for i in range(relays)
    ]
    sink = f"use: '{NODES}:Sink', params: {{count: {count}}}, inputs: {{before: n{relays}.counts}}"
    return "\n".join([*lines, f"  sink: {{{sink}}}"])


async def with_flow(nodes: int, count: int, record: bool) -> tuple[float, float]:
    """Seconds for each hop, and seconds to check and start the graph."""
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder, "chain.yaml")
        graph.write_text(chain(nodes - 2, count))
        run = functools.partial(flow.run_graph_async, graph, out=Path(folder, "run"), record=record)
        asked = time.perf_counter()
        async with trio.open_nursery() as nursery:
            running = await nursery.start(run)
            began = time.perf_counter()
        seconds = time.perf_counter() - began
    hops = sum(wire.delivered for wire in (await running.result()).statistics.wires.values())
    assert hops == count * (nodes - 1)
    return seconds / hops, began - asked


async def with_channels(nodes: int, count: int) -> float:
    channels = [trio.open_memory_channel[Count](256) for _ in range(nodes - 1)]

    async def source() -> None:
        with channels[0][0] as counts:
            for value in range(count):
                await counts.send(Count(stamp=0.0, value=value))

    async def relay(position: int) -> None:
        with channels[position + 1][0] as counts:
            async for message in channels[position][1]:
                await counts.send(Count(stamp=message.stamp, value=message.value + 1))

    began = time.perf_counter()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(source)
        for position in range(nodes - 2):
            nursery.start_soon(relay, position)
        async for _ in channels[-1][1]:
            pass
    return (time.perf_counter() - began) / (count * (nodes - 1))


def _idle_and_killed() -> Iterator[Row]:
    """A process that sends ten messages a second, until it is killed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "graph.yaml").write_text(f"nodes: {{a: {{use: '{NODES}:Heartbeat'}}}}")
        losses, shares = [], []
        for number in range(ROUNDS):
            command = [*FLOW, "run", "graph.yaml", f"--out={number}"]
            with subprocess.Popen(command, cwd=folder) as process:
                time.sleep(2)
                busy = Path(f"/proc/{process.pid}/schedstat")
                before, seconds = int(busy.read_text().split()[0]), 2 + number / 7
                time.sleep(seconds)
                shares.append((int(busy.read_text().split()[0]) - before) / 1e9 / seconds)
                process.kill()
                killed = time.time()
            stamps = flow.open_log(Path(folder, str(number))).columns("a.counts")["stamp"]
            losses.append(killed - stamps[-1])
    yield Row(
        "The dispatcher's share of a core, with one 10 Hz timer", f"{min(shares):.2%}", "", ""
    )
    yield Row("What `kill -9` takes from the log, at worst", f"{max(losses):.2f} s", "", "")


def measure() -> Iterator[Row]:
    for work, nodes, count, record in (
        ("A hop in a chain of 10 nodes, not recorded", 10, 100_000, False),
        ("The same, recorded", 10, 50_000, True),
        ("A hop in a chain of 1,000 nodes, not recorded", 1000, 1000, False),
    ):
        rounds = [
            (trio.run(with_channels, 10, 10_000), *trio.run(with_flow, nodes, count, record))
            for _ in range(PAIRS)
        ]
        baseline, hop, start = map(statistics.median, zip(*rounds, strict=True))
        ours = f"{hop * 1e6:.2f} µs" + f"; checked and started in {start:.1f} s" * (nodes > 10)
        theirs = f"{baseline * 1e6:.2f} µs, trio tasks and channels"
        yield Row(work, ours, theirs, f"{baseline / hop:.1f} times faster")
    yield from _idle_and_killed()
