"""Converters from an attribute's text, or an entry's value. Each raises `ValueError`."""

import math
import numbers
from collections.abc import Callable
from typing import Any

from flow_components.geometry import Pose2


def number(value: Any) -> float:
    try:
        if isinstance(value, str | numbers.Real) and math.isfinite(result := float(value)):
            return result
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{shown(value)} is not a number")


def positive(value: object) -> float:
    if (result := number(value)) <= 0:
        raise ValueError(f"{result:g} is not above 0")
    return result


def not_negative(value: object) -> float:
    if (result := number(value)) < 0:
        raise ValueError(f"{result:g} is below 0")
    return result


def whole(value: object) -> int:
    if not (result := number(value)).is_integer():
        raise ValueError(f"{result:g} is not a whole number")
    return value if type(value) is int else int(result)


def count(value: object) -> float:
    """A number of times, where -1 is for ever."""
    if (result := whole(value)) < -1:
        raise ValueError(f"{result} is neither a count nor -1, which means for ever")
    return math.inf if result == -1 else result


def truth(value: object) -> bool:
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    try:
        return number(value) != 0
    except ValueError:
        raise ValueError(f"{shown(value)} is neither true nor false") from None


def text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | numbers.Real):
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    raise ValueError(f"{shown(value)} is not text")


def pose(value: object) -> Pose2:
    """From `x;y;heading`, or from Nav2's `stamp;frame;x;y;z;qx;qy;qz;qw`."""
    parts = value.split(";") if isinstance(value, str) else value
    if isinstance(parts, list | tuple) and len(parts) in (2, 3):
        return Pose2(*map(number, parts))
    if isinstance(parts, list) and len(parts) == 9:
        x, y, _, qx, qy, qz, qw = map(number, parts[2:])
        return Pose2(
            x, y, math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
        )
    raise ValueError(f"{shown(value)} is not a pose, such as 1.5;2;0 for x, y and heading")


def poses(value: object) -> tuple[Pose2, ...]:
    """From poses with `|` between them."""
    parts = value.split("|") if isinstance(value, str) else value
    if isinstance(parts, Pose2) or not isinstance(parts, list | tuple) or not parts:
        return (pose(parts),)
    return tuple(map(pose, parts))


def shown(value: object) -> str:
    if isinstance(value, str):
        return repr(value[:40])
    return str(value) if isinstance(value, float) else f"a {type(value).__name__}"


CONVERTERS: dict[object, Callable[[Any], object]] = {
    float: number,
    int: whole,
    bool: truth,
    str: text,
    Pose2: pose,
}
"""For a port whose kind is one of these classes."""
