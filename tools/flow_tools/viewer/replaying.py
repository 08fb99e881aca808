"""`flow replay --view`: the viewer shows the log at once, while this process replays it."""

import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Container
from typing import IO

from flow import InputError, Message, ReplayReport
from flow.encoding import encode
from flow.log.recording import Recording
from flow.replay.session import Replay
from flow_tools import terminal
from flow_tools.viewer.launch import Order, viewer_process
from flow_tools.viewer.roles import node_of
from flow_tools.viewer.spool import Progress, SpoolWriter

_TELLS_EVERY = 0.25  # seconds
_INTERRUPTED = 130  # as for any command that Ctrl-C ends before it has its result


def view_replay(recording: Recording, begin: Callable[[], Replay], is_what_if: bool) -> int:
    """Returns the exit status, after Ctrl-C."""
    if not recording.logs:
        raise InputError("\n".join([*recording.cuts(), "  there is nothing to view"]))
    what_if = begin() if is_what_if else None
    digests = {name for name, output in recording.outputs.items() if output.digest}
    status = _INTERRUPTED
    # Files with no name, so that nothing is left behind however this ends.
    with tempfile.TemporaryFile() as recomputed, tempfile.TemporaryFile() as changed:
        logs = [str(log.path) for log in recording.logs]
        order = Order(os.getpid(), logs, recomputed.fileno(), changed.fileno() if what_if else None)
        with viewer_process(order) as viewer, contextlib.suppress(KeyboardInterrupt):
            os.nice(10)  # seeking comes first
            if what_if:
                status = _conclude(_spool(what_if, changed, None))
            try:
                if what_if:
                    _spool(_replay_of_senders(recording, digests), recomputed, digests)
                else:
                    status = _conclude(_spool(begin(), recomputed, digests))
            except InputError as error:
                # A log is worth seeing even without the code that made it.
                report = f"{error}\nnot replayed: only what the log holds is shown"
                _writer(recording, recomputed).tell(Progress(recording.start, True, report))
                terminal.say(report)
                status = status if what_if else 2
            terminal.say("the viewer stays open until Ctrl-C")
            if viewer.wait():
                return 1
    return status


def _replay_of_senders(recording: Recording, outputs: set[str]) -> Replay:
    """Of those nodes alone, as they were recorded. With none, it ends at once."""
    senders = sorted(set(map(node_of, outputs)))
    return Replay(recording, [], None, senders, None if senders else 0.0)


def _conclude(report: ReplayReport) -> int:
    terminal.result(str(report))
    return int(report.verdict == "different")


def _writer(recording: Recording, file: IO[bytes]) -> SpoolWriter:
    return SpoolWriter(file, recording.start, max(log.end for log in recording.logs))


def _spool(replay: Replay, file: IO[bytes], outputs: Container[str] | None) -> ReplayReport:
    """Run the replay, and pass to the viewer what it sends on `outputs`, or on all."""
    writer, now = _writer(replay.recording, file), replay.recording.start

    def keep(output: str, message: Message) -> None:
        if replay.engine and (outputs is None or output in outputs):
            writer.add(output, replay.engine.now, encode(message))

    replay.watch, told = keep, time.monotonic()
    for now in replay.steps():
        if time.monotonic() - told > _TELLS_EVERY:
            writer.tell(Progress(now))
            told = time.monotonic()
    writer.tell(Progress(now, True, str(replay.report)))
    return replay.report
