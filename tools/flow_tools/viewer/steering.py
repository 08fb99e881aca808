"""The page's commands, as requests that the graph journals."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path

from flow import InputError
from flow.control.requests import Request, Send, Set
from flow.graph.recipe import Setting
from flow_tools.viewer import questions
from flow_tools.viewer.roles import Target, node_of

_COMMAND_LASTS = 0.3  # seconds; the page repeats a held key every 0.1
_OLDEST_VIEW = 1.0  # seconds


def steer(
    command: questions.Command,
    targets: Mapping[str, Target],
    now: float,
    ask: Callable[[str, Request], object],
) -> None:
    """`ask` takes a request to the host of a node. Raises `InputError`."""

    def inputs_of(name: str, *kinds: str) -> list[str]:
        if name not in targets or targets[name].kind not in kinds:
            raise InputError(f"{name} does not take that command")
        return targets[name].inputs

    match command:
        case questions.Change(parameter, text):
            ask(node_of(parameter), Set(Setting(parameter, text, str(Path.cwd()))))
            return
        case questions.Place(target, pose):
            inputs, fields = inputs_of(target, "goal", "pose"), {"pose": json.dumps(pose)}
        case questions.Drive(target, speed, turn_rate, seen):
            # Otherwise a command that was held up on its way would be given a fresh life here.
            if (speed or turn_rate) and now - seen > _OLDEST_VIEW:
                raise InputError("the picture is over a second old, so the robot is not driven")
            inputs = inputs_of(target, "drive")
            fields = {"speed": repr(speed), "turn_rate": repr(turn_rate)}
            fields["valid_until"] = f"now+{_COMMAND_LASTS}"
        case questions.Stop(engaged):
            inputs = [name for t in targets.values() if t.kind == "stop" for name in t.inputs]
            fields = {"engaged": json.dumps(engaged)}
            if not inputs:
                raise InputError("no node within reach takes an EmergencyStop")
    settings, errors = [Setting(key, text, "") for key, text in fields.items()], []
    for name in inputs:
        try:
            ask(node_of(name), Send(name, settings))
        except InputError as error:  # a stop must still reach the others
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
