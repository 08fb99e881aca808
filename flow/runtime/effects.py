"""What a call into a component can do, as values that can be held back, logged or compared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from flow.log import journal
from flow.message import Message
from flow.text import printable


@dataclass(eq=False)
class Alarm:
    """The timer that `Component.after` returns."""

    number: int
    delay: float
    due: float
    method: Callable[[], Any]
    report: "Callable[[Effect], None]"
    pending: bool = True
    withdraw: Callable[[], None] = lambda: None

    @property
    def name(self) -> str:
        return getattr(self.method, "__name__", "")

    def cancel(self) -> None:
        if self.pending:
            self.pending = False
            self.report(Cancelled(self))


class Sent(NamedTuple):
    port: str
    message: Message


class Scheduled(NamedTuple):
    alarm: Alarm


class Cancelled(NamedTuple):
    alarm: Alarm


class Read(NamedTuple):
    path: str
    result: bytes | OSError


class Ended(NamedTuple):
    reason: str | None  # None for finish()


Effect = Sent | Scheduled | Cancelled | Read | Ended


class Interrupted(BaseException):
    """Raised into a call that will not return, when the run has to end."""


def entry_for(effect: Scheduled | Cancelled | Read | Ended | BaseException) -> journal.Entry:
    match effect:
        case Scheduled(alarm):
            return (journal.AFTER, alarm.number, alarm.delay, alarm.name)
        case Cancelled(alarm):
            return (journal.CANCEL, alarm.number)
        case Read(path, OSError() as error):
            return (journal.UNREADABLE, path, error.errno, error.strerror)
        case Read(path, content):
            return (journal.READ, path, content)
        case Ended(reason):
            return (journal.END, reason and printable(reason))
        case Interrupted() | KeyboardInterrupt():
            return (journal.INTERRUPT,)
    return (journal.RAISE, type(effect).__name__, printable(str(effect)))
