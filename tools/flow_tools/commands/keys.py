"""`flow keys`."""

from pathlib import Path
from typing import Annotated

import typer

from flow_tools import terminal
from flow_tools.commands.arguments import recipe_from
from flow_tools.commands.options import Keys, Settings


def keys(
    graph: Annotated[
        str | None, typer.Argument(metavar="[GRAPH]", help="Default: hosts named robot and laptop.")
    ] = None,
    settings: Settings = None,
    keys: Keys = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Make new keys for all, as when one has leaked.")
    ] = False,
) -> None:
    """Pair a graph's hosts: write a secret key file for each."""
    from flow.errors import short_path
    from flow.graph.check import load_graph
    from flow.net.keys import FOLDER, folder_for, pair

    hosts, folder = ["robot", "laptop"], keys or Path(FOLDER)
    if graph is not None:
        recipe = recipe_from(graph, settings)
        hosts = list(load_graph(recipe, wanted=lambda node: False).hosts)
        folder = keys or folder_for(recipe.root)
    written = pair(folder, hosts, replace)
    for file in written:
        terminal.result(f"wrote {short_path(file)}")
    if written:
        terminal.say(
            f"copy each host's file into {FOLDER}/ on that host, or let `flow deploy` do it"
        )
    else:
        terminal.result(f"{short_path(folder)} has keys for every host already")
