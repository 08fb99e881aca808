"""Write ROS 2 messages into an MCAP file, as rosbag2 does."""

import re
from functools import cache
from typing import IO, Any

import numpy as np
from mcap.writer import Writer

from flow.log.platform import flow_version
from flow_components.formats.bags.message_types import ros_types

# Reliable, and transient local: a listener that starts late still gets the last message.
_LATCHED = """\
- history: 1
  depth: 1
  reliability: 1
  durability: 1
  deadline: {sec: 0, nsec: 0}
  lifespan: {sec: 0, nsec: 0}
  liveliness: 1
  liveliness_lease_duration: {sec: 0, nsec: 0}
  avoid_ros_namespace_conventions: false
"""
_BASE, _NAMED, _ARRAY = 1, 2, 3  # rosbags' kinds of field; the fourth is a sequence


def ros(kind: str, /, **fields: Any) -> Any:
    """A message of a type such as `geometry_msgs/Point`. Fields that are not given are zero."""
    cls, zeros = _class_and_zeros(kind.replace("/", "/msg/"))
    return cls(**(zeros | fields))


def ros_time(seconds: float) -> Any:
    whole, nanoseconds = divmod(_nanoseconds(seconds), 10**9)
    return ros("builtin_interfaces/Time", sec=whole, nanosec=nanoseconds)


def ros_name(*parts: object) -> str:
    """A topic's name, which may hold only ASCII letters, digits and single underscores."""
    text = ".".join(map(str, parts)).encode("ascii", "backslashreplace").decode()
    words = (re.sub(r"[^A-Za-z0-9]+", "_", word) for word in text.split("."))
    return "/".join(f"n{word}" if word[:1].isdigit() else word for word in words)


class RosWriter:
    def __init__(self, file: IO[bytes]) -> None:
        self._types = ros_types(2)
        self._writer = Writer(file)
        self._writer.start(profile="ros2", library=f"flow {flow_version()}")
        self._schemas: dict[str, int] = {}
        self._channels: dict[tuple[str, str], int] = {}

    def write(self, topic: str, time: float, message: Any, *, latch: bool = False) -> None:
        kind = message.__msgtype__
        data = bytes(self._types.serialize_cdr(message, kind))
        if kind not in self._schemas:
            definition, _ = self._types.generate_msgdef(kind, ros_version=2)
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", definition.encode())
        if (topic, kind) not in self._channels:
            # A topic has one type, and an array's can change from one message to the next.
            others = sum(name == topic for name, _ in self._channels)
            self._channels[topic, kind] = self._writer.register_channel(
                f"{topic}_{others + 1}" if others else topic,
                "cdr",
                self._schemas[kind],
                {"offered_qos_profiles": _LATCHED if latch else ""},
            )
        nanoseconds = _nanoseconds(time)
        self._writer.add_message(self._channels[topic, kind], nanoseconds, data, nanoseconds)

    def finish(self) -> None:
        self._writer.finish()  # type: ignore[no-untyped-call]


def _nanoseconds(seconds: float) -> int:
    """Within what ROS's time can hold."""
    whole, fraction = divmod(min(seconds, 2**31 - 1) if seconds > 0 else 0, 1)
    return int(whole) * 10**9 + round(fraction * 1e9)


@cache
def _class_and_zeros(kind: str) -> tuple[type, dict[str, Any]]:
    types = ros_types(2)
    _, fields = types.fielddefs[kind]
    return types.types[kind], {name: _zero(*description) for name, description in fields}


def _zero(form: int, detail: Any) -> Any:
    if form == _BASE:
        return "" if detail[0] == "string" else 0
    if form == _NAMED:
        return ros(detail.replace("/msg/", "/"))
    (item_form, item), length = detail
    if item_form == _BASE and item[0] != "string":
        return np.zeros(length if form == _ARRAY else 0, item[0])
    return []
