"""The handle on a call that is still to come."""

from typing import Protocol


class Timer(Protocol):
    """A call that `Component.after` has scheduled."""

    def cancel(self) -> None:
        """Take the call back. It does nothing once the call has been made."""
