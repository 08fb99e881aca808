"""Make a message of what was typed after `flow send`."""

import re

from flow.control.requests import Send
from flow.errors import InputError, Place, Problem, ProblemsError
from flow.message import Message
from flow.yaml.tree import Mapping, Scalar, Value
from flow.yaml.values import Reader

_FROM_NOW = re.compile(r"now([-+]\d*\.?\d+)?")


def message_from(request: Send, kind: type[Message], now: float) -> Message:
    """Raises `InputError`."""
    problems: list[Problem] = []
    place = Place(f"flow send {request.port}")
    fields = Mapping(place, {"stamp": Scalar(repr(now), False, place)}, {"stamp": place})
    for setting in request.fields:
        value = setting.value(problems, place)
        if setting.key:
            value = Mapping(place, {setting.key: value}, {setting.key: place})
        if not isinstance(value, Mapping):
            raise InputError(f"{place}: write the message as FIELD=VALUE, or as {{field: value}}")
        fields.entries.update({key: _with_time(item, now) for key, item in value.entries.items()})
        fields.keys.update(value.keys)
    message: Message = Reader(problems).read(fields, kind, kind.__name__)
    if problems:
        raise ProblemsError(*problems)
    return message


def _with_time(value: Value, now: float) -> Value:
    """Nobody knows the graph's clock by heart, so `now` and `now+0.5` stand for it."""
    if isinstance(value, Scalar) and not value.quoted and (at := _FROM_NOW.fullmatch(value.text)):
        return Scalar(repr(now + float(at[1] or 0)), False, value.place)
    return value
