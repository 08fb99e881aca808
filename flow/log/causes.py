"""Trace a message back through the calls that led to it, from the journals alone."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from flow.errors import InputError
from flow.log import journal
from flow.log.header import Header
from flow.log.merge import Merge, node_called
from flow.log.reader import Step
from flow.log.recording import Recording

_REMEMBERED = 300_000  # messages and calls, which bounds memory on a long log
_MOST_STEPS = 40

_Key = tuple[str, int]  # an output and a sequence number


class Event(NamedTuple):
    time: float
    host: str
    what: str
    how: str
    """What the time since the event before it was spent on."""


@dataclass(slots=True)
class _Call:
    time: float
    host: str
    node: str
    what: str
    given: _Key | None = None
    earlier: int | None = None  # the call that set its alarm, or else its node's latest delivery
    is_guess: bool = False


@dataclass
class _History:
    sends: dict[_Key, tuple[float, str, int | None]] = field(default_factory=dict)
    arrivals: dict[tuple[str, _Key], float] = field(default_factory=dict)
    calls: dict[int, _Call] = field(default_factory=dict)
    alarms: dict[tuple[str, int], tuple[int, str]] = field(default_factory=dict)
    deliveries: dict[str, int] = field(default_factory=dict)

    def add(self, number: int, header: Header, step: Step) -> None:
        kind, now = step.entry[:2]
        if kind == journal.RECEIVE:
            self.arrivals[header.host, (header.outputs[step.entry[2]].name, step.entry[3])] = now
        if kind in journal.CALLS:
            self.calls[number] = self._call(number, header, step.entry)
        for entry in (step.entry, *step.effects):
            if entry[0] in (journal.SEND, journal.EMIT):
                call = number if entry[0] == journal.SEND else None
                self.sends[header.outputs[entry[2]].name, entry[3]] = (entry[1], header.host, call)
            elif entry[0] == journal.AFTER:
                self.alarms[self.calls[number].node, entry[1]] = (number, entry[3])
            elif entry[0] == journal.CANCEL:
                self.alarms.pop((self.calls[number].node, entry[1]), None)
        if number % _REMEMBERED == 0:
            self.sends, self.arrivals, self.calls = (
                _newest(self.sends),
                _newest(self.arrivals),
                _newest(self.calls),
            )

    def _call(self, number: int, header: Header, entry: journal.Entry) -> _Call:
        node = node_called(header, entry)
        call = _Call(
            entry[1],
            header.host,
            node,
            f"{node} {'starts' if entry[0] == journal.START else 'stops'}",
        )
        if entry[0] == journal.DELIVER:
            wire = header.wires[entry[2]]
            call.what, call.given = f"{wire.target} is given it", (wire.source, entry[3])
            self.deliveries[node] = number
        elif entry[0] == journal.TICK:
            call.what = f"{node}.{entry[3]}() is called by its timer"
            call.earlier, call.is_guess = self.deliveries.get(node), True
        elif entry[0] == journal.ALARM:
            call.earlier, method = self.alarms.pop((node, entry[3]), (None, "an alarm"))
            call.what = f"{node}.{method}() is called by after()"
        elif entry[0] in (journal.INJECT, journal.SET):
            verb = "set" if entry[0] == journal.SET else "given a message"
            call.what = f"{node}.{entry[3]} is {verb} from outside"
            self.deliveries[node] = number
        return call


def _newest(table: dict[Any, Any]) -> dict[Any, Any]:
    return dict(list(table.items())[-_REMEMBERED:])


def trace(recording: Recording, name: str, time: float) -> tuple[list[Event], bytes]:
    """The events that led to the last message sent by `time`, oldest first, and its payload."""
    output, until = recording.output_named(name).name, recording.moment(time) + 1e-6
    history, found, payload = _History(), None, b""
    for number, (log, step) in enumerate(Merge(recording), 1):
        history.add(number, log.header, step)
        is_past = False
        for entry in (step.entry, *step.effects):
            if entry[0] in journal.WITH_MESSAGE and log.header.outputs[entry[2]].name == output:
                is_past = found is not None and entry[1] > until
                if not is_past and (found is None or entry[3] > found[0]):
                    found, payload = (entry[3], log.header.host), entry[4]
        if is_past or (found and step.entry[1] > until + 60):
            break
    if found is None:
        raise InputError(f"nothing was sent on {name}")
    return _events(history, (output, found[0]), found[1])[::-1], payload


def _events(history: _History, key: _Key | None, host: str) -> list[Event]:
    """Newest first. Round a cycle, it stops where it has been before."""
    events: list[Event] = []
    seen = set()
    while key and key[0] not in seen and len(events) < _MOST_STEPS:
        seen.add(key[0])
        label = f"{key[0]} #{key[1] % 2**journal.SEQUENCE_BITS}"
        if (host, key) in history.arrivals:
            events.append(
                Event(history.arrivals[host, key], host, f"{label} arrives", "on the link")
            )
        if key not in history.sends:
            break
        sent, host, number = history.sends[key]
        events.append(
            Event(
                sent, host, f"{label} is sent{' by a driver' * (number is None)}", "in the handler"
            )
        )
        key = None
        while number in history.calls and len(events) < _MOST_STEPS:
            call = history.calls[number]
            waited = "since its newest input" if call.is_guess else "on a timer"
            events.append(
                Event(call.time, host, call.what, "in the queue" if call.given else waited)
            )
            key, number = call.given, call.earlier
    return events
