"""How a bag's frames hang together, learnt from no more of its tf than it takes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import hypot, isfinite
from typing import Any

from flow_components.formats.bags.bag import Bag, Topic
from flow_components.formats.bags.message_types import TRANSFORMS
from flow_components.geometry import Pose3, Rotation, TransformBuffer, TransformError

_BASES = ("base_link", "base_footprint")


def frame_name(name: str) -> str:
    """ROS 1 allowed a slash in front."""
    return name.strip().lstrip("/")


def pose_from(position: Any, turn: Any) -> Pose3 | None:
    """None if it is not finite. A quaternion that was left at zero is no turn."""
    parts = (turn.x, turn.y, turn.z, turn.w)
    if not isfinite(position.x + position.y + position.z + hypot(*parts)):
        return None
    rotation = Rotation.from_quaternion(parts) if any(parts) else Rotation()
    return Pose3(position.x, position.y, position.z, rotation)


def transforms_on(bag: Bag, topic: Topic) -> Iterator[tuple[float, Any]]:
    return ((time, each) for time, message in bag.messages(topic) for each in message.transforms)


class Frames:
    """Each frame keeps the first pose that tf gives it, or the last that tf_static does."""

    def __init__(self, bag: Bag, scans: Topic) -> None:
        topics = [topic for topic in bag.topics if topic.type == TRANSFORMS]
        # Robots in different namespaces may use the same names for their frames.
        own = [t for t in topics if scans.name.startswith(t.name.rpartition("/")[0] + "/")]
        topics = sorted(own or topics, key=lambda topic: -topic.name.count("/"))
        self._tree = TransformBuffer()
        self._links: dict[str, tuple[str, Topic]] = {}
        for topic in filter(_is_static, topics):
            for _, transform in transforms_on(bag, topic):
                self._add(transform, topic)
        self._unread = (
            (transform, topic)
            for topic in topics
            if not _is_static(topic)
            for _, transform in transforms_on(bag, topic)
        )

    def mount(self, base: str, laser: str) -> Pose3 | None:
        """The laser's pose on `base`, or if tf lacks that frame, on a frame with a base's name."""
        if base:
            self._read_until(lambda: self._lookup(base, laser) is not None)
        else:
            self._read_until(lambda: any(map(_is_base, self._ancestry(laser))))
        bases = [base, *filter(_is_base, self._ancestry(laser))]
        return next(filter(None, (self._lookup(frame, laser) for frame in bases if frame)), None)

    def odometry_link(self, laser: str) -> tuple[str, str, Topic] | None:
        """The parent, the child and the topic of the transform that carries the robot."""

        def link_from(names: tuple[str, ...], starts: list[str]) -> tuple[str, str, Topic] | None:
            for child in (frame for start in starts for frame in self._ancestry(start)[:-1]):
                parent, topic = self._links[child]
                if not _is_static(topic) and any(name in _last_part(parent) for name in names):
                    return parent, child, topic
            return None

        self._read_until(lambda: link_from(("odom",), [laser]) is not None)
        starts = [laser, *filter(_is_base, self._links)]
        return link_from(("odom",), starts) or link_from(("map", "world"), starts)

    def _read_until(self, is_enough: Callable[[], bool]) -> None:
        if is_enough():
            return
        for transform, topic in self._unread:
            if frame_name(transform.child_frame_id) not in self._links:
                self._add(transform, topic)
                if is_enough():
                    return

    def _add(self, message: Any, topic: Topic) -> None:
        parent, child = frame_name(message.header.frame_id), frame_name(message.child_frame_id)
        pose = pose_from(message.transform.translation, message.transform.rotation)
        if pose and self._links.get(child, (parent, topic))[1] == topic:
            with suppress(ValueError):  # a loop, or a second parent
                self._tree.add_static(parent, child, pose)
                self._links[child] = parent, topic

    def _lookup(self, target: str, source: str) -> Pose3 | None:
        try:
            return self._tree.lookup(target, source)
        except TransformError:
            return None

    def _ancestry(self, frame: str) -> list[str]:
        return [frame, *self._ancestry(self._links[frame][0])] if frame in self._links else [frame]


def _is_static(topic: Topic) -> bool:
    return topic.name.endswith("static")


def _is_base(frame: str) -> bool:
    return _last_part(frame) in _BASES


def _last_part(frame: str) -> str:
    return frame.rpartition("/")[2].lower()
