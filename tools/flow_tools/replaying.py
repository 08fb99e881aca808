"""The ways in which `flow replay` goes through a run."""

from collections.abc import Callable

import typer

from flow import ReplayReport
from flow.errors import short_path
from flow.graph.recipe import Setting
from flow.log.recording import Recording
from flow.replay.baseline import accept
from flow.replay.session import Replay
from flow_tools import terminal


def with_progress(replay: Replay) -> ReplayReport:
    recording = replay.recording
    length = recording.duration

    def describe() -> str:
        seconds = replay.engine.now - recording.start if replay.engine else 0.0
        return f"replaying: {seconds:.1f} s, {min(seconds / length, 1) if length else 0:.0%}"

    with terminal.progress(describe):
        return replay.finish()


def debug(
    replay: Replay, again: Callable[[], Replay], breaks: list[str], on_fault: bool
) -> ReplayReport:
    from flow_tools.debugger import Debugger, QuitDebugging, break_at

    conditions = {f"--break {text}": break_at(text, replay.recording) for text in breaks}
    debugger = Debugger(replay, conditions, on_fault)
    try:
        report = replay.finish()
        for reason in debugger.conditions:
            terminal.say(f"{reason} was never reached")
        first = report.first
        if on_fault and first and not debugger.has_met_an_error:
            # A difference shows only once its call has returned, so go back to before that call.
            second, node, number = again(), first.node, first.call
            reached = {f"first difference {first}": lambda c: c.node == node and c.number >= number}
            pending = Debugger(second, reached, on_error=False).conditions
            for _ in second.steps():
                if not pending:
                    break
    except QuitDebugging:
        raise typer.Exit(1) from None
    return report


def accept_baseline(recording: Recording, settings: list[Setting], graph: str | None) -> None:
    report, previous = accept(recording, settings, graph)
    terminal.result(str(report))
    if previous:
        terminal.result(f"accepted as the new baseline; the old one is in {short_path(previous)}")
