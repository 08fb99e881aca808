"""Run a graph from Python, and steer it while it runs."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import trio

from flow.graph.check import load_graph
from flow.graph.recipe import recipe_for, settings_from_values
from flow.message import Message
from flow.runtime.options import Options
from flow.runtime.run import Run
from flow.runtime.statistics import RunResult, Statistics
from flow.runtime.steering import change_parameter, inject, outlet_named


class RunningGraph:
    """A graph that has started. What is sent or set through it is journalled, and replays."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._ended = trio.Event()
        self._result: RunResult | None = None

    @property
    def now(self) -> float:
        """Seconds on the graph's clock."""
        return self._run.clock.now()

    def statistics(self) -> Statistics:
        return self._run.statistics()

    def listen(self, output: str, callback: Callable[[Any], object]) -> Callable[[], None]:
        """Call `callback` with each message of `NODE.PORT`. Returns a function that ends this.

        It runs inside the sender's `send`, so it must be quick, and must not raise.
        """
        outlet = outlet_named(self._run, output)

        def tap(sequence: int, message: Message) -> None:
            callback(message)

        outlet.taps.append(tap)
        if outlet.last:
            tap(*outlet.last)
        return lambda: outlet.taps.remove(tap)

    def send(self, port: str, message: Message) -> None:
        """Deliver a message to the input `NODE.PORT`, or to every input that this output feeds."""
        inject(self._run, port, message)

    def set(self, parameter: str, value: object) -> None:
        """Change `NODE.PARAM`, between two of the node's calls."""
        change_parameter(self._run, settings_from_values({parameter: value})[0])

    def stop(self) -> None:
        """End the run, with status 0. Any thread may call it."""
        self._run.stop("it was asked to stop")

    async def result(self) -> RunResult:
        """Wait for the run to end."""
        await self._ended.wait()
        if self._result is None:
            raise RuntimeError("the run was cancelled")
        return self._result


async def run_graph_async(
    graph: str | os.PathLike[str],
    params: Mapping[str, object] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    fast: bool = False,
    duration: float | None = None,
    seed: int = 0,
    record: bool = True,
    handle_signals: bool = False,
    task_status: "trio.TaskStatus[RunningGraph]" = trio.TASK_STATUS_IGNORED,
) -> RunResult:
    """Run a graph file, or a ready graph by name, as `flow run` does.

    `params` are its `--set` values. `await nursery.start(flow.run_graph_async, path)` returns a
    `RunningGraph`, and cancelling the nursery stops the run in the usual order. Raises
    `InputError` if the graph is refused.
    """
    loaded = load_graph(recipe_for(graph, settings_from_values(params)))
    folder = None if out is None else Path(out)
    run = Run(loaded, Options(folder, fast, duration, seed, record, handle_signals))
    handle = RunningGraph(run)
    try:
        handle._result = await run.execute(lambda: task_status.started(handle))
    finally:
        handle._ended.set()
    return handle._result
