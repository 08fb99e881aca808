"""`flow components`."""

from typing import Annotated

import typer

from flow_tools import terminal


def components(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A component, a graph, or ./file.py:Class."),
    ] = None,
) -> None:
    """List the installed components and ready graphs, or describe one."""
    from flow_tools import catalogue

    terminal.result(catalogue.listing() if name is None else str(catalogue.description_of(name)))
