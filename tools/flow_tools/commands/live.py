"""`flow top`, `tap`, `send` and `set`: look into a running graph, and steer it."""

import sys
import time
from difflib import SequenceMatcher
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flow_tools import terminal
from flow_tools.commands.arguments import recipe_from
from flow_tools.commands.options import Keys, Settings

if TYPE_CHECKING:
    from flow.control.client import Connection
    from flow.control.requests import Reply, Request

Which = Annotated[
    str | None,
    typer.Option("--run", metavar="RUN", help="Its folder, graph or process id, if several run."),
]
Remote = Annotated[
    str | None,
    typer.Option(
        "--graph", metavar="GRAPH", help="Reach this graph's hosts by address, with a key."
    ),
]


def top(
    once: Annotated[bool, typer.Option("--once", help="Print one screen, as into a pipe.")] = False,
    run: Which = None,
    graph: Remote = None,
    settings: Settings = None,
    keys: Keys = None,
) -> None:
    """Show a running graph's rates, handler time, queues, drops, restarts and links."""
    from flow.control.client import GoneError
    from flow_tools.top_screen import screen

    connections = _connect(run, graph, settings, keys)
    before = [connection.description for connection in connections]
    is_live = sys.stdout.isatty() and not once
    while True:
        time.sleep(1.0 if is_live else 0.5)
        try:
            now = [connection.describe() for connection in connections]
        except GoneError:
            terminal.say("the run has ended, or is stuck")
            return
        text, before = terminal.harmless(screen(before, now)), now
        print("\x1b[H\x1b[2J" * is_live + text, flush=True)
        if not is_live:
            return


def tap(
    output: Annotated[str, typer.Argument(metavar="NODE.PORT")],
    count: Annotated[
        int | None, typer.Option("--count", "-n", min=1, help="Stop after so many.")
    ] = None,
    run: Which = None,
    graph: Remote = None,
    settings: Settings = None,
    keys: Keys = None,
) -> None:
    """Print an output's messages as they are sent, as one JSON object a line."""
    from flow.control.client import GoneError
    from flow.control.requests import Tap
    from flow.encoding import decode_fields
    from flow_tools.json_lines import json_line

    ((connection, reply),) = _ask_all(_connect(run, graph, settings, keys), Tap(output))
    shown = 0
    while True:
        if reply.dropped:
            terminal.say(f"{reply.dropped} messages are left out: they come too fast")
        for payload in reply.messages[: None if count is None else count - shown]:
            sys.stdout.buffer.write(json_line(decode_fields(payload)))
            shown += 1
        sys.stdout.buffer.flush()
        if shown == count:
            return
        try:
            reply = connection.ask(Tap(output))
        except GoneError:
            terminal.say("the run has ended, or is stuck")
            return


def send(
    port: Annotated[
        str, typer.Argument(metavar="NODE.PORT", help="An input, or an output to speak for.")
    ],
    fields: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIELD=VALUE]...", help="Or one JSON object. now+0.5 is a time."),
    ] = None,
    run: Which = None,
    graph: Remote = None,
    settings: Settings = None,
    keys: Keys = None,
) -> None:
    """Deliver one message into a running graph. It is journalled, so the run still replays."""
    from flow.control.requests import Send
    from flow.graph.recipe import Setting

    parts = []
    for field in fields or []:
        key, equals, text = field.partition("=")
        is_named = equals and not field.lstrip().startswith("{")
        parts.append(Setting(key, text, "") if is_named else Setting("", field, ""))
    _ask_all(_connect(run, graph, settings, keys), Send(port, parts))
    terminal.result(f"sent to {port}")


def set_parameters(
    changes: Annotated[list[str], typer.Argument(metavar="NODE.PARAM=VALUE...")],
    run: Which = None,
    graph: Remote = None,
    settings: Settings = None,
    keys: Keys = None,
) -> None:
    """Change a parameter of a running node. It is journalled, so the run still replays."""
    from flow.control.requests import Set
    from flow.graph.recipe import settings_from_arguments

    wanted = settings_from_arguments(changes)
    connections = _connect(run, graph, settings, keys)
    for setting in wanted:
        _ask_all(connections, Set(setting))
        terminal.result(f"{setting.key} is now {setting.text}")


def _connect(
    run: str | None, graph: str | None, settings: list[str] | None, keys: Path | None
) -> "list[Connection]":
    from flow import InputError
    from flow.control.client import connect_to_host, connect_to_run
    from flow.graph.check import load_graph
    from flow.net.keys import find_keys
    from flow.net.routes import Address

    if graph is None:
        return connect_to_run(run)
    recipe = recipe_from(graph, settings)
    hosts = load_graph(recipe, wanted=lambda node: False).hosts
    folder = find_keys(recipe.root, keys)
    files = sorted(folder.glob("*.key")) if folder else []
    addresses = {host: Address.parse(spec.address) for host, spec in hosts.items() if spec.address}
    if not (files and addresses):
        raise InputError("--graph needs a host with an address, and a key from `flow keys`")
    return [connect_to_host(address, host, files[0]) for host, address in addresses.items()]


def _ask_all(
    connections: "list[Connection]", request: "Request"
) -> "list[tuple[Connection, Reply]]":
    """The answers of the hosts that have the name. Raises `InputError` if none has."""
    from flow import InputError

    replies = [(connection, connection.ask(request)) for connection in connections]
    here = [(connection, reply) for connection, reply in replies if not reply.is_elsewhere]
    errors = [reply.error for _, reply in here or replies if reply.error]
    if errors:
        # Each host suggests the nearest of its own names, so take the one most like the mistake.
        raise InputError(
            max(errors, key=lambda e: SequenceMatcher(None, *e.partition("\n")[::2]).ratio())
        )
    return here
