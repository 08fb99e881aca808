"""`flow log info`, `cat`, `why` and `cut`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flow_tools import terminal
from flow_tools.commands.arguments import split_moment
from flow_tools.commands.options import Runs

if TYPE_CHECKING:
    from flow.log.recording import Recording


def info(run: Runs) -> None:
    """Summarise a run: how it was made, how it ended, and what was sent."""
    from flow.log.recording import Recording
    from flow_tools.run_summary import summary_of

    terminal.result(summary_of(Recording(run)))


def cat(
    words: Annotated[
        list[str], typer.Argument(metavar="RUN NODE.PORT", help="A run, and an output or flow/log.")
    ],
    graph: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where the code is, to recompute a digest.")
    ] = None,
) -> None:
    """Print an output's messages, as one JSON object a line."""
    from flow.replay.messages import messages_of
    from flow_tools.json_lines import json_line

    recording, output = _run_and_output(words, "NODE.PORT")
    for fields in messages_of(recording, output, graph):
        sys.stdout.buffer.write(json_line(fields))
    sys.stdout.buffer.flush()
    for note in recording.cuts():
        terminal.say(f"note: {note}")


def why(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="RUN NODE.PORT@TIME",
            help="A run, and the last message sent by that many seconds.",
        ),
    ],
) -> None:
    """Trace a message back through the deliveries that led to it, with the time of each step."""
    from flow.encoding import decode_fields
    from flow.log.causes import trace
    from flow_tools.json_lines import json_line
    from flow_tools.layout import table

    recording, message = _run_and_output(words, "NODE.PORT@TIME")
    events, payload = trace(recording, *split_moment(message, "NODE.PORT@TIME"))
    rows = [["time", "host", "step", "took", ""]]
    for before, event in zip([None, *events], events, strict=False):
        took = [f"{1000 * (event.time - before.time):.3f} ms", event.how] if before else ["", ""]
        rows.append([f"{event.time - recording.start:.6f}", event.host, event.what, *took])
    terminal.result(table(rows, left=5))
    fields = json_line(decode_fields(payload)).decode().strip()
    terminal.result(f"{1000 * (events[-1].time - events[0].time):.3f} ms in all, to {fields:.300}")


def cut(
    run: Runs,
    until: Annotated[float, typer.Option(metavar="T", help="Keep this many seconds.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
) -> None:
    """Copy the beginning of a run, as a fixture for a regression test."""
    from flow.log.excerpt import write_excerpt
    from flow.log.recording import Recording
    from flow_tools.running import say_what_was_written

    write_excerpt(Recording(run), until, out)
    say_what_was_written(out)


def _run_and_output(words: list[str], form: str) -> "tuple[Recording, str]":
    """The parser could not say which of the two is missing, since a run may be several files."""
    from flow import InputError
    from flow.log.recording import Recording

    if len(words) == 1:
        outputs = ", ".join(Recording(words).outputs)
        raise InputError(f"give {form} after the run\n  its outputs: {outputs}")
    return Recording(words[:-1]), words[-1]
