"""Make one call again, score it against the log, and pass on what it sent."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from flow.errors import InputError
from flow.log import journal
from flow.log.reader import LogFile
from flow.log.recording import Recording
from flow.message import Message
from flow.replay.comparison import Comparison
from flow.replay.node import ReplayNode
from flow.replay.queues import Parcel, ReplayQueue
from flow.replay.rebuild import Rebuilt
from flow.replay.transcript import Transcript
from flow.runtime import failures
from flow.runtime.effects import Effect, Ended, Sent, entry_for


class Recorded(NamedTuple):
    """What a call did in the log."""

    log: LogFile
    effects: list[journal.Entry]

    def sends(self) -> dict[str, list[journal.Entry]]:
        by_output: dict[str, list[journal.Entry]] = {}
        for entry in self.effects:
            if entry[0] == journal.SEND:
                by_output.setdefault(self.log.header.outputs[entry[2]].name, []).append(entry)
        return by_output

    def has(self, kind: str) -> bool:
        return any(entry[0] == kind for entry in self.effects)


@dataclass(frozen=True)
class ReplayedCall:
    """One call of a replay."""

    number: int
    time: float
    """Seconds since the run began."""
    node: str
    kind: str
    """`start`, `stop`, `deliver`, `tick`, `alarm`, `set` or `inject`."""
    port: str
    """The input, for a message."""
    given: Message | None
    sent: list[tuple[str, Message]] = field(default_factory=list)
    """By output, once the call has returned."""


Around = Callable[[ReplayedCall, ReplayNode, Callable[[], object]], None]


class Caller:
    """In an exact replay, wires carry what was recorded, so a difference stays where it arose.
    In a what-if they carry what is sent now."""

    def __init__(self, recording: Recording, rebuilt: Rebuilt, comparison: Comparison) -> None:
        self.queues_from: dict[str, list[ReplayQueue]] = {}
        self.unsettled: deque[ReplayQueue] = deque()
        """Queues that may hold messages which the journal will not ask for."""
        self.transcript: Transcript | None = None
        self.watch: Callable[[str, Message], None] | None = None
        self.around: Around | None = None
        """Makes each call, for a debugger or for one who steps through."""
        self.calls = 0
        self.is_scoring = True
        self.has_ended_early = False
        self.notes: list[str] = []
        self._outputs = recording.outputs
        self._start = recording.start
        self._comparison = comparison
        self._compared = rebuilt.compared
        self._is_what_if = rebuilt.is_what_if

    def call(
        self,
        node: ReplayNode,
        now: float,
        recorded: Recorded | None,
        entry: tuple[object, ...],
        method: Callable[..., object],
        *arguments: object,
    ) -> BaseException | None:
        """`entry` is the call's kind and details, for the transcript. Returns what it raised."""
        node.now = now = max(now, node.now) if self._is_what_if else now
        self.calls += self.is_scoring
        self._comparison.call = self.calls
        if recorded:
            node.files.expect(*recorded)
        error = call = None
        try:
            if self.around:
                given = next((part for part in arguments if isinstance(part, Message)), None)
                port = getattr(getattr(method, "__self__", None), "name", "") if given else ""
                call = ReplayedCall(
                    self.calls, now - self._start, node.name, str(entry[0]), port, given
                )
                self.around(call, node, lambda: method(*arguments))
            else:
                method(*arguments)
        except (Exception, SystemExit) as raised:
            error = failures.only_cause(raised)
        if error and entry[0] == journal.START and self._is_what_if:
            bad_input = failures.bad_input_in(error)
            if bad_input and not (recorded and recorded.has(journal.RAISE)):
                raise InputError(bad_input)
        effects = node.take_effects()
        if call:
            call.sent.extend((e.port, e.message) for e in effects if isinstance(e, Sent))
        node.follow_alarms(effects, recorded.effects if recorded else [])
        if self.transcript:
            self.transcript.call(node.name, str(entry[0]), now, entry[1:])
            for line in node.lines:
                self.transcript.add(node.name, (journal.LINE, line))
        node.lines.clear()
        self._pass_on(node.name, now, effects, recorded)
        if error and self.transcript:
            self.transcript.add(node.name, entry_for(error))
        self._score_ending(node.name, now, effects, error, recorded)
        return error

    def skip(self, name: str, now: float, recorded: Recorded) -> None:
        """A recorded call that does not happen now."""
        self._pass_on(name, now, [], recorded)
        self._score_ending(name, now, [], None, recorded)

    def play(self, now: float, recorded: Recorded) -> None:
        """A call of a node that is not being run."""
        for output, entries in recorded.sends().items():
            for entry in entries if not self._outputs[output].digest else ():
                self.publish(journal.EMIT, now, output, Parcel(entry[3], entry[4]))

    def publish(self, kind: str, now: float, output: str, parcel: Parcel, host: str = "") -> None:
        if self.transcript:
            self.transcript.message(kind, now, output, parcel)
        self._enqueue(output, parcel, host)

    def _enqueue(self, output: str, parcel: Parcel, host: str = "") -> None:
        for queue in self.queues_from.get(output, ()):
            if host in ("", queue.node.host) and queue.add(parcel):
                self.unsettled.append(queue)

    def _pass_on(
        self, name: str, now: float, effects: list[Effect], recorded: Recorded | None
    ) -> None:
        old = recorded.sends() if recorded else {}
        new: dict[str, list[Message]] = {}
        parcels: dict[str, list[Parcel]] = {}
        for effect in effects:
            if isinstance(effect, Sent):
                output = f"{name}.{effect.port}"
                new.setdefault(output, []).append(effect.message)
                entries, position = old.get(output, ()), len(new[output]) - 1
                parcel = Parcel(
                    entries[position][3] if position < len(entries) else None, effect.message
                )
                parcels.setdefault(output, []).append(parcel)
                if self.transcript:
                    self.transcript.message(journal.SEND, now, output, parcel)
                if self.watch:
                    self.watch(output, effect.message)
                if self._is_what_if:
                    self._enqueue(output, parcel)
            elif self.transcript:
                self.transcript.add(name, entry_for(effect))

        for output in new | old:
            entries = old.get(output, [])
            same = [False] * len(new.get(output, ()))
            if self.is_scoring and name in self._compared:
                payloads = [entry[4] for entry in entries]
                same = self._comparison.sent(now, output, payloads, new.get(output, []))
            if not self._is_what_if:
                self._enqueue_as_recorded(output, entries, parcels.get(output, []), same)

    def _enqueue_as_recorded(
        self, output: str, entries: list[journal.Entry], parcels: list[Parcel], same: list[bool]
    ) -> None:
        for position, entry in enumerate(entries):
            if position >= len(parcels):
                if not self._outputs[output].digest:
                    self._enqueue(output, Parcel(entry[3], entry[4]))
                continue
            parcel = parcels[position]
            if self._outputs[output].digest:
                parcel.is_doubtful = not same[position]
            elif not same[position]:
                parcel = Parcel(entry[3], entry[4], number=parcel.number)
            self._enqueue(output, parcel)

    def _score_ending(
        self,
        name: str,
        now: float,
        effects: list[Effect],
        error: BaseException | None,
        recorded: Recorded | None,
    ) -> None:
        before = recorded.effects if recorded else []
        old = [entry for entry in before if entry[0] in (journal.END, journal.RAISE)]
        new = [entry_for(effect) for effect in effects if isinstance(effect, Ended)]
        new += [entry_for(error)] if error else []
        if not (old or new) or not self.is_scoring:
            return
        # An exception's text may hold addresses and paths, so only its type is compared.
        agree = [entry[:2] for entry in old] == [entry[:2] for entry in new]
        if error and len(self.notes) < 3:
            when = f"{now - self._start:.6f} s{', as it did in the run' if agree else ''}"
            shown = failures.bad_input_in(error) or failures.traceback_of(error)
            self.notes.append(f"{name} raised at {when}:\n{shown}")
        if not agree and name in self._compared:
            self._comparison.call_ended(now, name, _in_words(old), _in_words(new))
        if self._is_what_if and not old and any(entry[0] == journal.END for entry in new):
            self.has_ended_early = True


def _in_words(endings: list[journal.Entry]) -> str:
    def word(ending: journal.Entry) -> str:
        if ending[0] == journal.RAISE:
            return f"raised {ending[1]}: {ending[2]}"
        return "finish()" if ending[1] is None else f"fail({ending[1]!r})"

    return ", ".join(map(word, endings)) or "went on"
