"""Where on the map a message lies that was made in the base's or the odometry's frame."""

from collections.abc import Callable
from typing import NamedTuple

import msgspec

from flow_components.geometry import Pose2
from flow_tools.viewer.roles import Layer
from flow_tools.viewer.tracks import Track

_POSES_BEFORE, _POSES_AFTER = 12, 4  # messages round the moment shown, searched for a stamp
_SCANS_BACK = 3

FindTrack = Callable[[str], Track | None]


class _Stamped(msgspec.Struct):
    stamp: float


class _Posed(_Stamped):
    pose: Pose2


class Placed(NamedTuple):
    number: int
    frame: Pose2


def stamp_of(payload: bytes) -> float:
    return msgspec.msgpack.decode(payload, type=_Stamped).stamp


def place(layer: Layer, track: Track, time: float | None, find: FindTrack) -> Placed | None:
    """The message to draw and its frame's pose, or None while the robot is not on the map."""
    newest = track.number_at(time)
    if not layer.poses:
        return Placed(newest, Pose2())
    poses = [pose for name in layer.poses for pose in _poses_near(find(name), time)]
    if not poses:
        return None
    if layer.frame == "odometry":
        on_map = _nearest(poses, stamp_of(track.entry(newest)[1]))
        reckoned = _poses_near(find(layer.odometry), time)
        if not reckoned:
            return None
        return Placed(newest, on_map.pose.compose(_nearest(reckoned, on_map.stamp).pose.inverse()))
    # A scan drawn from another moment's pose looks like bad localization, so prefer a slightly
    # older one whose own pose has come.
    by_stamp = {pose.stamp: pose.pose for pose in reversed(poses)}
    for number in range(newest, max(newest - _SCANS_BACK, track.first - 1), -1):
        if (stamp := stamp_of(track.entry(number)[1])) in by_stamp:
            return Placed(number, by_stamp[stamp])
    return Placed(newest, _nearest(poses, stamp_of(track.entry(newest)[1])).pose)


def _poses_near(track: Track | None, time: float | None) -> list[_Posed]:
    if not track:
        return []
    at = track.number_at(time)
    numbers = range(max(at - _POSES_BEFORE, track.first), min(at + 1 + _POSES_AFTER, len(track)))
    return [msgspec.msgpack.decode(track.entry(number)[1], type=_Posed) for number in numbers]


def _nearest(poses: list[_Posed], stamp: float) -> _Posed:
    return min(poses, key=lambda pose: abs(pose.stamp - stamp))
