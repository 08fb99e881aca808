"""Run a graph, or one host of it, in this process, and tell the user how it goes."""

import time
from pathlib import Path

import trio

from flow import InputError, RunResult
from flow.control.server import open_to_tools
from flow.errors import short_path
from flow.graph.check import load_graph
from flow.graph.model import Graph
from flow.graph.recipe import Recipe
from flow.net.host import load_share, run_host
from flow.runtime.live_node import State
from flow.runtime.options import Options
from flow.runtime.run import Run
from flow_tools import terminal
from flow_tools.layout import size_in_words
from flow_tools.losses import losses


def run_here(recipe: Recipe, options: Options, host: str | None, keys: Path | None) -> int:
    """Returns the exit status."""
    if host is not None:
        return run_share(load_share(recipe, host), host, options, keys)
    graph = load_graph(recipe)

    async def run_all() -> RunResult:
        return await _execute(Run(graph, options), list_files=True)

    return _status(trio.run(run_all))


def run_share(
    graph: Graph, host: str, options: Options, keys: Path | None, together: bool = False
) -> int:
    async def execute(run: Run) -> RunResult:
        return await _execute(run, list_files=not together)

    result = trio.run(run_host, graph, host, options, execute, keys, together)
    return _status(result) if result else 0


def _status(result: RunResult) -> int:
    """A node can find that an input is unusable only once a message brings it."""
    return 2 if isinstance(result.error, InputError) else result.status


async def _execute(run: Run, list_files: bool) -> RunResult:
    began = time.monotonic()
    async with open_to_tools(run):
        with terminal.progress(lambda: _progress(run)):
            result = await run.execute()
    for loss in losses(result.statistics, run.graph.wires):
        terminal.say(loss)
    took = f"{result.seconds:.1f} s" + f" (in {time.monotonic() - began:.1f} s)" * run.options.fast
    if result.status:
        terminal.say(f"the run failed after {took}: {result.reason}")
    else:
        terminal.result(f"done after {took}: {result.reason}")
    if list_files:
        say_what_was_written(result.folder)
    return result


def _progress(run: Run) -> str:
    if not run.is_going:
        names = [name for name, node in run.nodes.items() if node.state is State.STARTING]
        return f"starting {names[0]}, which can take long the first time" if names else "starting"
    seconds, duration = run.clock.now() - run.went, run.options.duration
    shares = [driver.progress for driver in run.drivers if driver.progress is not None]
    share = max(min(shares, default=0.0), seconds / duration if duration else 0.0)
    messages = sum(outlet.sequence - outlet.base for outlet in run.outlets.values())
    line = f"{'stopping' if run.is_stopping else 'running'}: {seconds:.1f} s, {messages} messages"
    return f"{line}, {min(share, 1):.0%}" if shares or duration else line


def say_what_was_written(folder: Path | None) -> None:
    files = [file for file in sorted(folder.rglob("*")) if file.is_file()] if folder else []
    for file in files[:20]:
        terminal.result(f"wrote {short_path(file)} ({size_in_words(file.stat().st_size)})")
    if len(files) > 20:
        terminal.result(f"and {len(files) - 20} more files")
    if not files:
        terminal.result("wrote nothing")
