"""Flow: run a robot as a graph of typed components, and replay any run exactly."""

import importlib
from typing import TYPE_CHECKING

from msgspec import Meta as Bounds

from flow.actions.client import ActionClient, Call
from flow.actions.server import Action, Goal
from flow.component import Component
from flow.driver import Actuator, Driver, Player
from flow.errors import InputError
from flow.handlers import every, on, on_check
from flow.link_monitor import LinkState
from flow.message import Message
from flow.parameters import File
from flow.ports import Input, Output
from flow.text import decode_text
from flow.timer import Timer
from flow.yaml.values import parse_yaml

if TYPE_CHECKING:
    from flow.replay.notebook import Log, SteppedReplay, open_log
    from flow.replay.report import ReplayReport
    from flow.replay.session import replay_run
    from flow.runtime.handle import RunningGraph, run_graph_async
    from flow.runtime.statistics import RunResult
else:
    # Loaded on first use, so that checking a graph does not import the whole runtime.
    _LAZY = {
        "Log": "flow.replay.notebook",
        "SteppedReplay": "flow.replay.notebook",
        "open_log": "flow.replay.notebook",
        "ReplayReport": "flow.replay.report",
        "RunResult": "flow.runtime.statistics",
        "RunningGraph": "flow.runtime.handle",
        "replay_run": "flow.replay.session",
        "run_graph_async": "flow.runtime.handle",
    }

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'flow' has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name]), name)


__all__ = [
    "Action",
    "ActionClient",
    "Actuator",
    "Bounds",
    "Call",
    "Component",
    "Driver",
    "File",
    "Goal",
    "Input",
    "InputError",
    "LinkState",
    "Log",
    "Message",
    "Output",
    "Player",
    "ReplayReport",
    "RunResult",
    "RunningGraph",
    "SteppedReplay",
    "Timer",
    "decode_text",
    "every",
    "on",
    "on_check",
    "open_log",
    "parse_yaml",
    "replay_run",
    "run_graph_async",
]
