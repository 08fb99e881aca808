"""One replay, from opening its logs to its report."""

import contextlib
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from flow.errors import InputError, short_path
from flow.graph.recipe import Setting, settings_from_values
from flow.log.platform import this_platform
from flow.log.recording import Paths, Recording
from flow.message import Message
from flow.replay.calls import Around
from flow.replay.comparison import Comparison
from flow.replay.engine import EndlessCycleError, Engine
from flow.replay.fields import DEFAULT_TOLERANCE
from flow.replay.ignored import Ignored
from flow.replay.rebuild import rebuild
from flow.replay.report import ReplayReport
from flow.replay.transcript import Transcript
from flow.runtime.folder import RunFolder


def replay_run(
    run: Paths,
    params: Mapping[str, object] | None = None,
    *,
    graph: str | os.PathLike[str] | None = None,
    only: str | Sequence[str] = (),
    until: float | None = None,
    tolerance: float | None = None,
    ignore: str | Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
) -> ReplayReport:
    """Replay a run's folder or log files, as `flow replay` does.

    With `params` (its `--set` values) or another `graph`, it is a what-if. Raises `InputError`
    if the logs or the graph are refused.
    """
    folder = None if out is None else Path(out)
    settings = settings_from_values(params)
    return Replay(Recording(run), settings, graph, only, until, tolerance, folder, ignore).finish()


class Replay:
    def __init__(
        self,
        recording: Recording,
        settings: list[Setting],
        graph: str | os.PathLike[str] | None = None,
        only: str | Sequence[str] = (),
        until: float | None = None,
        tolerance: float | None = None,
        out: Path | None = None,
        ignore: str | Sequence[str] = (),
    ) -> None:
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise InputError(f"--tolerance takes a small positive number, not {tolerance}")
        self.recording = recording
        self.watch: Callable[[str, Message], None] | None = None
        """Called with each output's name and message, as they are sent again."""
        self.report = ReplayReport(None, {}, [], 0, 0, recording.cuts())
        self.around: Around | None = None
        self.engine: Engine | None = None
        self._until = math.inf if until is None else recording.moment(until)
        self._ignored = Ignored(_listed(ignore), recording)
        self._out = RunFolder(out, "") if out else None
        if self._out:
            self._out.refuse_if_used()
        self._rebuilt = (
            rebuild(recording, settings, graph, _listed(only)) if recording.logs else None
        )
        if self._rebuilt and out:
            # Its log must replay in turn, so nodes must be given what that log says was sent.
            self._rebuilt.is_what_if = True
        self._elsewhere = _platform_changes(recording)
        self._tolerance = DEFAULT_TOLERANCE if tolerance is None and self._elsewhere else tolerance

    def finish(self) -> ReplayReport:
        for _ in self.steps():
            pass
        return self.report

    def steps(self) -> Iterator[float]:
        """Yields the time after each step of the journal. `report` is complete when it ends."""
        if self._rebuilt is None:
            return
        comparison = Comparison(
            self.recording, self._tolerance, bool(self._elsewhere), self._ignored
        )
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="flow-replay-")))
            folder = self._out.make() if self._out else scratch
            engine = Engine(self.recording, self._rebuilt, comparison, lambda: folder)
            self.engine, engine.caller.watch, engine.caller.around = engine, self.watch, self.around
            if self._out:
                transcript = Transcript(folder, self.recording, self._rebuilt)
                engine.caller.transcript = transcript
                stack.callback(lambda: transcript.close(engine.now))
            try:
                yield from self._follow(engine)
            except EndlessCycleError:
                comparison.call_ended(engine.now, "(graph)", "time went on", "a cycle never drains")
        notes = [*self.recording.cuts(), *self._rebuilt.notes, *engine.caller.notes]
        notes += [
            f"{node.name} read {short_path(path)} from the disk, not from the log"
            for node in engine.nodes.values()
            for path in dict.fromkeys(node.files.read_from_disk)
            if not Path(path).is_relative_to(folder)
        ]
        first = comparison.conclude()
        if self._elsewhere:
            notes.append(
                f"recorded on another platform ({self._elsewhere}), so floats may differ by "
                f"{self._tolerance:g}"
                + ("; a rounding there may have changed a decision" * bool(first))
            )
        nodes = len(self._rebuilt.compared & engine.nodes.keys())
        self.report = ReplayReport(
            first, comparison.ports, comparison.endings, engine.caller.calls, nodes, notes
        )

    def _follow(self, engine: Engine) -> Iterator[float]:
        reached_the_end = True
        late: set[str] = set()
        hosts = {log.header.host for log in self.recording.logs}
        for log, step in engine.merge:
            if step.entry[1] > self._until:
                late.add(log.header.host)
                reached_the_end = False
            if log.header.host not in late:
                engine.take(log, step)
                yield engine.now
            elif late | engine.merge.ended >= hosts:
                break
        engine.caller.is_scoring = reached_the_end and all(
            log.is_whole and not (log.ending and log.ending.is_excerpt)
            for log in self.recording.logs
        )
        engine.stop_the_rest()


def _listed(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _platform_changes(recording: Recording) -> str:
    here = this_platform()
    changes = {
        "another processor" if name == "processor" else f"{name} {value}"
        for log in recording.logs
        for name, value in log.header.platform.items()
        if here.get(name, value) != value
    }
    return ", ".join(sorted(changes))
