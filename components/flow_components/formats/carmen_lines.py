"""What one line of a CARMEN log says. Each ends with its stamp, a host and the logger's time."""

import math
import re
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from flow_components.geometry import Pose2
from flow_components.messages import Odometry

_FLASER_RANGE = 80.0  # what CARMEN assumes, since the line does not say
_LARGEST = 1e12  # no stamp, position or speed comes near it
_MESSAGE_NAME = re.compile(r"[A-Z][A-Za-z0-9_-]*")
_PARAMETERS = (
    "laser_front_laser_resolution",
    "robot_front_laser_max",
    "robot_frontlaser_offset",
)
# Degrees between beams, and the first beam's angle, in the modes of a SICK scanner.
_SICK_MODES = {180: (1.0, -90.0), 360: (0.5, -90.0), 400: (0.25, -50.0), 720: (0.25, -90.0)}

_parse_json_list = msgspec.json.Decoder(list[float]).decode


class LaserLine(NamedTuple):
    kind: str
    odometry: Odometry
    laser: Pose2
    ranges: NDArray[np.float32]
    angle_min: float
    angle_step: float
    range_max: float


class LineParser:
    """Reads lines in order, since `PARAM` lines say how later ones are meant."""

    def __init__(self) -> None:
        self.parameters: dict[str, float] = {}

    def parse(self, line: str) -> LaserLine | Odometry | None:
        """None for a line of no interest. Raises `ValueError` with the cause for a damaged one."""
        words = line.split()
        kind = words[0].lstrip("\ufeff") if words else "#"
        if kind == "ODOM":
            _require_length(words, 10)
            x, y, heading, speed, turn_rate, _, stamp = _numbers(words[1:8])
            return Odometry(
                stamp=stamp, pose=Pose2(x, y, heading), speed=speed, turn_rate=turn_rate
            )
        if kind == "FLASER":
            return self._flaser(words)
        if kind == "ROBOTLASER1":
            return _robot_laser(words)
        if kind == "PARAM" and len(words) > 2 and words[1] in _PARAMETERS:
            (self.parameters[words[1]],) = _numbers(words[2:3])
        elif not (kind.startswith("#") or _MESSAGE_NAME.fullmatch(kind)):
            raise ValueError(f"{kind[:20]!r} is not the name of a CARMEN message")
        return None

    def _flaser(self, words: list[str]) -> LaserLine:
        beams = _count(words, 1, least=1)
        _require_length(words, beams + 11)
        tail = _numbers(words[-9:-2])
        odometry = Odometry(stamp=tail[6], pose=Pose2(*tail[3:6]))
        step, first = map(math.radians, self._beam_degrees(beams))
        stated = self.parameters.get("robot_front_laser_max", 0.0)
        reach = stated if stated > 0 else _FLASER_RANGE
        ranges = _ranges(words[2:-9])
        return LaserLine("FLASER", odometry, Pose2(*tail[:3]), ranges, first, step, reach)

    def _beam_degrees(self, beams: int) -> tuple[float, float]:
        # Many logs leave out the last beam of the mode.
        mode = _SICK_MODES.get(beams - beams % 2)
        step = self.parameters.get("laser_front_laser_resolution", 0.0)
        # The parameter is often stale, so a SICK's own count of beams outranks it.
        if mode is None and 0 < step * (beams - 1) <= 360:
            return step, -step * (beams - 1) / 2
        return mode or (180 / max(beams - 1, 1), -90.0)


def _robot_laser(words: list[str]) -> LaserLine:
    beams = _count(words, 8, least=1)
    remissions = _count(words, 9 + beams, least=0)
    _require_length(words, beams + remissions + 24)
    first, _, step, reach = _numbers(words[2:6])
    tail = _numbers(words[-14:-2])
    odometry = Odometry(stamp=tail[11], pose=Pose2(*tail[3:6]), speed=tail[6], turn_rate=tail[7])
    ranges = _ranges(words[9 : 9 + beams])
    reach = reach if reach > 0 else _FLASER_RANGE
    return LaserLine("ROBOTLASER1", odometry, Pose2(*tail[:3]), ranges, first, step, reach)


def _count(words: list[str], index: int, least: int) -> int:
    if index >= len(words):
        raise ValueError(f"{words[0]} ends early, after {len(words)} fields")
    word = words[index]
    if not (word.isdecimal() and len(word) < 10 and int(word) >= least):
        raise ValueError(f"field {index + 1} must be a count of readings, not {word[:20]!r}")
    return int(word)


def _require_length(words: list[str], length: int) -> None:
    if len(words) != length:
        raise ValueError(f"{words[0]} has {len(words)} fields, and should have {length}")


def _numbers(words: list[str]) -> list[float]:
    try:
        numbers = list(map(float, words))
    except ValueError:
        raise _not_a_number(words) from None
    if not math.hypot(*numbers) < _LARGEST:
        raise ValueError(f"a number is out of range in {' '.join(words)[:120]!r}")
    return numbers


def _not_a_number(words: list[str]) -> ValueError:
    for word in words:
        try:
            float(word)
        except ValueError:
            break
    return ValueError(f"{word[:20]!r} is not a number")


def _ranges(words: list[str]) -> NDArray[np.float32]:
    try:
        # Most of a log is ranges, and a JSON parser reads them three times faster than `float`.
        numbers = _parse_json_list(f"[{','.join(words)}]")
    except msgspec.DecodeError:
        numbers = []
    try:
        metres = np.fromiter(numbers if len(numbers) == len(words) else words, float, len(words))
    except ValueError:
        raise _not_a_number(words) from None
    # Zero and the millimetres above it are error codes, and NaN is how ROS says "invalid".
    return np.where((metres > 0.02) & (metres < _LARGEST), metres, np.inf).astype(np.float32)
