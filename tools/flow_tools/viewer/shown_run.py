"""The answers that a running graph and a recorded one have in common."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from flow import InputError
from flow.encoding import array_as_map
from flow.log.header import NodeInfo, OutputInfo, WireInfo
from flow_tools.viewer import questions
from flow_tools.viewer.placement import place
from flow_tools.viewer.roles import Roles
from flow_tools.viewer.series import (
    Columns,
    numeric_fields,
    part_names,
    path_of,
    thin_series,
    thin_trail,
)
from flow_tools.viewer.tracks import Track

WHAT_IF = "what-if/"
"""Before an output's name, this names its messages in the what-if."""
LINES_AT_ONCE = 5000
_COLUMNS_HELD = 64

Answer = dict[str, Any]


class GraphFacts(NamedTuple):
    name: str
    start: float
    hosts: list[str]
    nodes: list[NodeInfo]
    outputs: list[OutputInfo]
    wires: list[WireInfo]
    schemas: Mapping[str, bytes]


class ShownRun:
    def __init__(self) -> None:
        self._columns = functools.lru_cache(_COLUMNS_HELD)(Columns)

    def show(self, facts: GraphFacts) -> None:
        self.facts, self.roles = facts, Roles(facts.outputs, facts.wires, facts.schemas)
        self._parts = {name: part_names(schema) for name, schema in facts.schemas.items()}

    def track(self, name: str, time: float | None = None) -> Track | None:
        """None if there is no such output, or nothing is known of it at `time`."""
        raise NotImplementedError

    def answer(self, question: questions.Question) -> Answer:
        match question:
            case questions.Outline():
                return self._outline()
            case questions.Frame(have, time):
                return {"time": time, "messages": self._messages(have, time)}
            case questions.Series(output, field, begin, end):
                return {"rows": array_as_map(thin_series(self._rows(output, field), begin, end))}
            case questions.Trail(output):
                return {"rows": array_as_map(thin_trail(self.trail(output)))}
        raise InputError("a recording cannot be steered, and a running graph cannot be stepped")

    def _outline(self) -> Answer:
        facts, roles = self.facts, self.roles
        fields = {name: numeric_fields(schema) for name, schema in facts.schemas.items()}
        return {
            "name": facts.name,
            "start": facts.start,
            "hosts": facts.hosts,
            "nodes": facts.nodes,
            "wires": facts.wires,
            "outputs": [
                {
                    "name": output.name,
                    "type": output.type,
                    "fields": fields.get(output.name, []),
                    "parts": self._parts.get(output.name, {}),
                }
                for output in facts.outputs
            ],
            "layers": [
                {"output": x.output, "kind": x.kind, "frame": x.frame} for x in roles.layers
            ],
            "robots": roles.robots,
            "cameras": roles.cameras,
            "solids": roles.solids,
        }

    def _messages(self, have: dict[str, int], time: float | None) -> Answer:
        """Those that the page has are listed without their fields."""
        movable = {layer.output: layer for layer in self.roles.layers if layer.frame != "map"}
        messages = {}
        for key, known in have.items():
            name = key.removeprefix(WHAT_IF)
            track = self.track(key, time)
            number = track.number_at(time) if track else -1
            if not track or number < 0:
                continue
            message: Answer = {}
            if name in movable:
                find = functools.partial(self._beside, key.removesuffix(name), time)
                number, message["frame"] = place(movable[name], track, time, find) or (number, None)
            message["number"] = number
            if number != known:
                message["time"], payload = track.entry(number)
                message["fields"] = msgspec.Raw(payload)
            messages[key] = message
        return messages

    def _beside(self, prefix: str, time: float | None, name: str) -> Track | None:
        return self.track(prefix + name, time)

    def trail(self, output: str) -> NDArray[np.float64]:
        return self._rows(output, "pose.x", "pose.y")

    def _rows(self, output: str, *fields: str) -> NDArray[np.float64]:
        track = self.track(output)
        if not track:
            return np.empty((0, 1 + len(fields)))
        parts = self._parts.get(output.removeprefix(WHAT_IF), {})
        return self._columns(track, tuple(path_of(field, parts) for field in fields)).rows()
