"""`flow run`."""

from pathlib import Path
from typing import Annotated

import typer

from flow_tools.commands.arguments import recipe_from, size_from_words
from flow_tools.commands.options import Duration, Graph, Keys, Quota, Seed, Settings


def run(
    graph: Graph,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run's folder. Default: a new one in runs/."),
    ] = None,
    fast: Annotated[
        bool,
        typer.Option("--fast", help="Simulate time: jump ahead whenever nothing is to be done."),
    ] = False,
    duration: Duration = None,
    seed: Seed = 0,
    no_record: Annotated[bool, typer.Option("--no-record", help="Write no log.")] = False,
    host: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run this host alone, linked to the others.")
    ] = None,
    split: Annotated[
        bool,
        typer.Option("--split", help="Run each host in a process of its own, on this machine."),
    ] = False,
    keys: Keys = None,
    quota: Quota = None,
    view: Annotated[bool, typer.Option("--view", help="Watch and steer it in a browser.")] = False,
) -> None:
    """Run a graph, and record it."""
    from flow import InputError
    from flow.runtime.options import Options
    from flow_tools.viewer.launch import live_viewer

    if host and split:
        raise InputError("--host runs one host and --split runs all of them: give one of the two")
    if fast and (host or split):
        raise InputError("--fast cannot go with --host or --split: hosts share only real time")
    recipe = recipe_from(graph, settings)
    limit = None if quota is None else size_from_words(quota)
    options = Options(out, fast, duration, seed, not no_record, handle_signals=True, quota=limit)
    with live_viewer(view):
        if split:
            from flow_tools.split import run_split

            raise typer.Exit(run_split(recipe, options, keys))
        from flow_tools.running import run_here

        raise typer.Exit(run_here(recipe, options, host, keys))
