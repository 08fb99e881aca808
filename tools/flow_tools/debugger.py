"""`flow replay --break` and `--pdb`: pdb inside a replayed call."""

import pdb
from collections.abc import Callable
from types import FrameType
from typing import Any

from flow import InputError
from flow.errors import nearest, summary_of
from flow.log.recording import Recording
from flow.replay.calls import ReplayedCall
from flow.replay.node import ReplayNode
from flow.replay.session import Replay
from flow.runtime.failures import is_own_code
from flow_tools import terminal
from flow_tools.commands.arguments import split_moment

Condition = Callable[[ReplayedCall], bool]


class QuitDebugging(BaseException):
    pass


class _Pdb(pdb.Pdb):
    """Stops first in the node's own code, and never in the runtime's."""

    def __init__(self, node: ReplayNode, banner: str) -> None:
        super().__init__(nosigint=True)
        self.has_stopped = self.has_quit = False
        self._banner = banner
        assert node.spec.cls is not None
        self._modules = {base.__module__ for base in node.spec.cls.__mro__}

    def stop_here(self, frame: FrameType) -> bool:
        if is_own_code(frame.f_code.co_filename) or frame.f_globals is globals():
            return False
        is_inside = self.has_stopped or frame.f_globals.get("__name__") in self._modules
        return is_inside and super().stop_here(frame)

    def user_call(self, frame: FrameType, argument_list: Any) -> None:
        if self.has_stopped:  # the first stop is at the handler's first line
            super().user_call(frame, argument_list)

    def preloop(self) -> None:
        if not self.has_stopped:
            self.has_stopped = True
            terminal.result(self._banner)
        super().preloop()

    def set_quit(self) -> None:
        self.has_quit = True
        super().set_quit()


class Debugger:
    def __init__(self, replay: Replay, conditions: dict[str, Condition], on_error: bool) -> None:
        """Each condition stops once, and its key says why."""
        self.conditions = conditions
        self.has_met_an_error = False
        self._replay = replay
        self._on_error = on_error
        replay.around = self._make

    def _make(self, call: ReplayedCall, node: ReplayNode, make: Callable[[], object]) -> None:
        reason = next((key for key, holds in self.conditions.items() if holds(call)), None)
        try:
            if reason is None:
                make()
            else:
                self._step_into(_Pdb(node, f"{reason}\n{_in_words(call)}"), make, reason)
        except Exception as error:
            engine = self._replay.engine
            if self._on_error and engine and not engine.comparison.has_found_any:
                self._on_error, self.has_met_an_error = False, True
                self._post_mortem(_Pdb(node, f"{_in_words(call)}\n{summary_of(error)}"), error)
            raise

    def _step_into(self, debugger: _Pdb, make: Callable[[], object], reason: str) -> None:
        try:
            debugger.runcall(make)
        finally:
            if debugger.has_stopped:  # an input with no handler has no code to stop in
                del self.conditions[reason]
        if debugger.has_quit:
            raise QuitDebugging

    def _post_mortem(self, debugger: _Pdb, error: Exception) -> None:
        debugger.reset()
        debugger.interaction(None, error.__traceback__)
        if debugger.has_quit:
            raise QuitDebugging


def _in_words(call: ReplayedCall) -> str:
    what = (
        f"is given {call.given!r:.200} on {call.port}" if call.given else f"has a call: {call.kind}"
    )
    return f"at {call.time:.6f} s, {call.node} {what}"


def break_at(text: str, recording: Recording) -> Condition:
    """At the first call of a node, or delivery to one of its inputs, from that time on."""
    name, time = split_moment(text, "NODE@TIME")
    nodes = [node.name for node in recording.nodes.values() if not node.driver]
    targets = {wire.target for log in recording.logs for wire in log.header.wires}
    inputs = [target for target in targets if target.rpartition(".")[0] in nodes]
    if name not in nodes and name not in inputs:
        is_driver = name in recording.nodes
        fix = (
            "a driver is never replayed" if is_driver else nearest(name, [*nodes, *inputs], "nodes")
        )
        raise InputError(f"--break {text}: there is no such component\n  {fix}")
    seconds = recording.moment(time) - recording.start - 1e-6
    return lambda call: call.time >= seconds and name in (call.node, f"{call.node}.{call.port}")
