"""The one way to the motors, with a thread that stops them when a command runs out."""

import threading
import time
from collections.abc import Callable
from math import inf

Pair = tuple[float, float]
REST: Pair = (0.0, 0.0)

_STOPS = 3  # writes of each stop: noise may garble one, and some bases have no time-out
_BETWEEN_STOPS = 0.05  # seconds
_SLACK = 0.002  # seconds: commands with one `valid_until` must not each wake the thread
_LONGEST_WAIT = 0.1  # seconds, for a write on another thread, which should take microseconds


class Watchdog:
    """`apply` sets the left and right motors without waiting, and says whether it could.

    Any thread may call any method. It uses no timer, task or queue of the dispatcher's.
    """

    def __init__(self, apply: Callable[[Pair], bool]) -> None:
        self.lock = threading.RLock()
        """Held during `apply`. Whatever else writes to the device holds it too."""
        self._apply = apply
        self._changed = threading.Condition(self.lock)
        self._values = REST
        self._applied_at = -inf
        self._due = self._wakes_at = inf
        self._stops_owed = 0
        self._is_shut = self._is_closed = False
        self._thread = threading.Thread(target=self._watch, name="flow-watchdog", daemon=True)
        self._thread.start()

    def drive(self, values: Pair, seconds: float) -> None:
        """Run the motors for this long, unless another call comes first."""
        with self.lock:
            if self._is_shut:
                return
            if values == REST or not seconds > 0:
                self.rest()
                return
            self._values, self._applied_at = values, time.monotonic()
            self._stops_owed = _STOPS
            self._wake_by(self._applied_at + seconds)  # first, in case `apply` raises
            self._move(values)

    def refresh(self, older_than: float) -> None:
        """Repeat a command that still holds, for a board that would time out sooner."""
        with self.lock:
            now = time.monotonic()
            if self._values != REST and self._applied_at + older_than <= now < self._due:
                self._applied_at = now
                self._move(self._values)

    def rest(self) -> None:
        """Stop now."""
        with self.lock:
            self._values = REST
            if not self._is_closed:
                self._stop()

    def shut(self) -> None:
        """Stop now, and take no command again."""
        self._is_shut, self._values = True, REST
        if self.lock.acquire(timeout=_LONGEST_WAIT):
            try:
                self.rest()
            finally:
                self.lock.release()
        else:
            self._apply(REST)

    def close(self) -> None:
        """Stop once more, and end the thread."""
        with self.lock:
            self._is_shut = True
            try:
                self.rest()
            finally:
                self._is_closed = True
                self._changed.notify()
        self._thread.join()

    def _move(self, values: Pair) -> None:
        self._apply(values)
        if self._is_shut:  # meanwhile, by a thread that could not wait for the lock
            self.rest()

    def _stop(self) -> None:
        self._wake_by(time.monotonic() + _BETWEEN_STOPS)
        self._stops_owed = max(self._stops_owed - 1, 0) if self._apply(REST) else _STOPS
        if not self._stops_owed:
            self._due = inf

    def _wake_by(self, moment: float) -> None:
        self._due = moment
        if moment < self._wakes_at - _SLACK:  # otherwise the thread wakes in time anyway
            self._changed.notify()

    def _watch(self) -> None:
        with self.lock:
            while not self._is_closed:
                now = time.monotonic()
                if now >= self._due:
                    self.rest()
                else:
                    self._wakes_at = self._due
                    self._changed.wait(self._due - now if self._due < inf else None)
