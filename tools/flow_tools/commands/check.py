"""`flow check`, `flow graph` and `flow schema`: what can be said of a graph without running it."""

import enum
import json
from typing import Annotated

import typer

from flow_tools import terminal
from flow_tools.commands.arguments import recipe_from
from flow_tools.commands.options import Graph, Settings


class Notation(enum.StrEnum):
    mermaid = "mermaid"
    dot = "dot"


def check(graph: Graph, settings: Settings = None) -> None:
    """Check a graph without running it, and report every problem."""
    from flow.graph.check import load_graph

    recipe = recipe_from(graph, settings)
    loaded = load_graph(recipe, allow_unset=True)
    counts = {"node": len(loaded.nodes), "wire": len(loaded.wires), "host": len(loaded.hosts)}
    terminal.result("ok: " + ", ".join(f"{n} {noun}{'s' * (n != 1)}" for noun, n in counts.items()))
    if loaded.unset:
        terminal.say("to run, it needs " + " ".join(f"--set {name}=..." for name in loaded.unset))


def graph(
    graph: Graph,
    settings: Settings = None,
    notation: Annotated[Notation, typer.Option("--format")] = Notation.mermaid,
) -> None:
    """Draw a graph, as Mermaid or DOT text."""
    from flow.graph import drawing
    from flow.graph.check import load_graph

    recipe = recipe_from(graph, settings)
    loaded = load_graph(recipe, allow_unset=True, files_must_exist=False)
    terminal.result((drawing.as_dot if notation is Notation.dot else drawing.as_mermaid)(loaded))


def schema() -> None:
    """Print the JSON Schema of graph files, for editors."""
    from flow.graph.syntax import json_schema

    print(json.dumps(json_schema(), indent=2))
