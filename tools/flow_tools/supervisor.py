"""Keep a process for each host: show its output under its name, and stop them all together."""

import contextlib
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, Any

from flow_tools import terminal

_STRAGGLER_SECONDS = 2.0


class Supervisor:
    """The first host that is added owns the run."""

    def __init__(self) -> None:
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._stoppers: dict[str, Callable[[], object]] = {}
        self._stops: dict[str, int] = {}
        self._events: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        """A host that has ended, or None for a signal."""

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        previous = {n: signal.signal(n, lambda *_: self._events.put(None)) for n in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def start(
        self,
        host: str,
        command: list[str],
        stop: Callable[[], object] | None = None,
        **options: Any,
    ) -> None:
        # In a session of its own, so that Ctrl-C reaches it once, and through us.
        options |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
        process = self._processes[host] = subprocess.Popen(command, **options)
        self._stoppers[host], self._stops[host] = stop or process.terminate, 0
        threading.Thread(target=self._watch, args=(host, process), daemon=True).start()

    def _watch(self, host: str, process: "subprocess.Popen[bytes]") -> None:
        def relay(stream: IO[bytes] | None, show: Callable[[str], None]) -> None:
            for line in stream or ():
                with contextlib.suppress(OSError):
                    show(f"[{host}] {line.decode(errors='replace').rstrip()}")

        results = threading.Thread(
            target=relay, args=(process.stdout, terminal.result), daemon=True
        )
        results.start()
        relay(process.stderr, terminal.say)
        results.join()
        process.wait()
        self._events.put(host)

    def _stop(self, host: str) -> None:
        self._stops[host] += 1
        threading.Thread(target=self._stoppers[host], daemon=True).start()

    def wait(self) -> dict[str, int]:
        """Returns each host's exit status."""
        first = next(iter(self._processes))
        statuses: dict[str, int] = {}
        signals, nudge_at = 0, None
        while running := [host for host in self._processes if host not in statuses]:
            try:
                ended = self._events.get(
                    timeout=None if nudge_at is None else max(nudge_at - time.monotonic(), 0)
                )
            except queue.Empty:
                # These never heard the first host's goodbye, or never met it.
                nudge_at = None
                for host in running:
                    if not self._stops[host]:
                        self._stop(host)
                continue
            if ended is None:
                signals += 1
                for host in [first] if signals == 1 and first in running else running:
                    if signals < 3:
                        self._stop(host)
                    else:
                        self._processes[host].kill()
                if signals == 1:
                    nudge_at = time.monotonic() + 3 * _STRAGGLER_SECONDS
                continue
            status = statuses[ended] = self._processes[ended].returncode
            if status < 0 and not self._stops[ended]:
                terminal.say(f"[{ended}] was killed by {signal.Signals(-status).name}")
            if status == 2 and not signals:
                nudge_at = time.monotonic()
            elif ended == first and status != 255:  # ssh's own failure: the robot may well run on
                nudge_at = time.monotonic() + _STRAGGLER_SECONDS
        return statuses


def overall(statuses: dict[str, int]) -> int:
    return 2 if 2 in statuses.values() else int(any(statuses.values()))
