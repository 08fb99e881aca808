"""Ctrl-C and SIGTERM, watched from a thread so that no handler can delay the motors' stop."""

import contextlib
import logging
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

import trio

from flow.runtime.dispatcher import Dispatcher
from flow.runtime.driver_node import DriverNode
from flow.runtime.effects import Interrupted
from flow.runtime.failures import is_own_code
from flow.runtime.live_node import LiveNode

if TYPE_CHECKING:
    from flow.runtime.run import Run

logger = logging.getLogger("flow")

_NAMES = {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM", signal.SIGHUP: "a hang-up"}
_POKE = signal.SIGURG  # harmless if one arrives after its handler is gone
_CALLERS = {f.__code__ for f in (Dispatcher.take_turn, LiveNode.call, DriverNode.drive)}
_TRIO_CODE = str(Path(trio.__file__).parent)
_HURRY_SECONDS = 0.2  # that a call may take after a second Ctrl-C
_LAST_RESORT_SECONDS = 3.0


@contextlib.contextmanager
def stop_on_signals(run: "Run") -> Iterator[None]:
    """For the main thread, inside trio."""
    watcher = _Watcher(run)
    # A hang-up that nohup has set aside stays ignored.
    numbers = [n for n in _NAMES if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    previous_fd = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    previous = {number: signal.signal(number, lambda *_: None) for number in numbers}
    previous[_POKE] = signal.signal(_POKE, watcher.interrupt)
    thread = threading.Thread(
        target=watcher.watch, args=(reader,), name="flow-signals", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous_fd)
        writer.close()
        thread.join()
        reader.close()
        for number, handler in previous.items():
            signal.signal(number, handler)


class _Watcher:
    def __init__(self, run: "Run") -> None:
        self._run = run
        self._stuck_at: int | None = None

    def watch(self, reader: socket.socket) -> None:
        run, received = self._run, 0
        turn, since, give_up = -1, 0.0, float("inf")
        while True:
            with contextlib.suppress(TimeoutError):
                numbers = reader.recv(64)
                if not numbers:
                    return
                for number in numbers:
                    # A closing terminal may hang up twice, with nobody there to be impatient.
                    if number in _NAMES and not (received and number == signal.SIGHUP):
                        received += 1
                        self._take(signal.Signals(number), received)
            if not received:
                continue
            reader.settimeout(0.05)
            now = time.monotonic()
            if run.dispatcher.turns != turn:
                turn, since = run.dispatcher.turns, now
            patience = _HURRY_SECONDS if run.in_a_hurry else run.graph.stop_within
            if now - since > patience and (run.in_a_hurry or not run.in_stop_method):
                if self._stuck_at != turn:
                    self._stuck_at, give_up = turn, now + _LAST_RESORT_SECONDS
                signal.pthread_kill(threading.main_thread().ident or 0, _POKE)
                if now > give_up and not run.is_closing_logs:
                    # It is stuck where no exception can reach it, as in a C library.
                    run.abandon_process("a call does not return", unfinished_call=True)
                time.sleep(0.02)

    def _take(self, number: signal.Signals, count: int) -> None:
        if count == 1:
            self._run.was_signalled = True
            self._run.stop(f"stopped by {_NAMES[number]}")
            logger.info("stopping; another Ctrl-C skips the waiting")
        else:
            self._run.in_a_hurry = True

    def interrupt(self, number: int, frame: FrameType | None) -> None:
        """Runs on the main thread. It raises only into a node's own code."""
        if frame is None or self._stuck_at != self._run.dispatcher.turns:
            return
        file = frame.f_code.co_filename
        if not (is_own_code(file) or file.startswith(_TRIO_CODE)) and is_in_a_nodes_call(frame):
            raise Interrupted


def is_in_a_nodes_call(frame: FrameType | None) -> bool:
    """Not while the runtime itself is in the standard library, as when it reports a failure."""
    has_met_other_code = False
    while frame is not None and frame.f_code not in _CALLERS:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if not (package in sys.stdlib_module_names or is_own_code(frame.f_code.co_filename)):
            has_met_other_code = True
        frame = frame.f_back
    return frame is not None and has_met_other_code
