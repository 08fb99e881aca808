"""A run as a ROS 2 bag in one MCAP file."""

import struct
from pathlib import Path
from typing import Any

import msgspec

from flow import Message
from flow.encoding import schema_of
from flow.graph import registry
from flow.graph.model import PortName
from flow.log.header import LINES_TOPIC
from flow.parameters import from_plain
from flow_components.messages import (
    DepthImage,
    Image,
    OccupancyGrid,
    Odometry,
    PointCloud,
    PoseEstimate,
    Range,
    Scan,
)
from flow_tools.export.fields import leaves
from flow_tools.export.outputs import Outputs, Schema, Sent
from flow_tools.export.ros_frames import FrameTree
from flow_tools.export.ros_messages import CONVERSIONS, MAP, ODOM, header_of, log_line, plain_value
from flow_tools.export.ros_pictures import camera_info
from flow_tools.export.ros_writer import RosWriter, ros_name

# What converting raises for a message such as one with an array of the wrong shape.
_MISFIT = (ValueError, TypeError, OverflowError, struct.error)


def write_bag(outputs: Outputs, path: Path) -> None:
    with path.open("wb") as file:
        writer = RosWriter(file)
        bag = _Bag(outputs, writer)
        for sent in outputs:
            bag.add(sent)
        writer.finish()
    if bag.split:
        outputs.note(
            f"ROS has no type for {', '.join(bag.split)}, so each of their fields has a topic"
        )


class _Bag:
    def __init__(self, outputs: Outputs, writer: RosWriter) -> None:
        self._outputs, self._writer = outputs, writer
        self._schemas = {name: outputs.schema(name) for name in outputs.names}
        self._topics = {name: "/" + ros_name(name) for name in outputs.names}
        self._kinds = {
            name: kind for name, schema in self._schemas.items() if (kind := _library_type(schema))
        }
        clouds = [name for name, kind in self._kinds.items() if kind is PointCloud]
        self._map_clouds = set(filter(self._is_map_cloud, clouds))
        self.split: dict[str, None] = {}
        """The types that were written field by field."""
        self._tree = FrameTree(writer, outputs.recording.start, *self._tree_sources())

    def add(self, sent: Sent) -> None:
        time, output, fields = sent
        if output == LINES_TOPIC:
            self._writer.write("/rosout", time, log_line(fields))
        elif output in self._kinds:
            try:
                self._add_standard(time, output, from_plain(fields, self._kinds[output]))
            except _MISFIT:
                self._outputs.note(f"{output}: messages that do not fit ROS's type are left out")
        else:
            self.split[self._outputs.recording.outputs[output].type] = None
            for path, value in leaves(fields, self._schemas[output], lists_as_json=True):
                # A message with nothing but its stamp should still be seen.
                if value is not None and (path != ("stamp",) or len(fields) == 1):
                    topic = f"{self._topics[output]}/{ros_name(*path)}"
                    self._writer.write(topic, time, plain_value(value))

    def _add_standard(self, time: float, output: str, message: Message) -> None:
        convert, frame = CONVERSIONS[type(message)]
        is_map = isinstance(message, OccupancyGrid)
        if isinstance(message, PointCloud) and output in self._map_clouds:
            frame = self._tree.sensor_frame(time, output, message.stamp, message.mount, MAP)
        elif isinstance(message, Scan | Range | Image | DepthImage | PointCloud):
            frame = self._tree.sensor_frame(time, output, message.stamp, message.mount)
        elif isinstance(message, Odometry | PoseEstimate):
            self._tree.take(time, output, message)
        elif is_map and self._is_local_map(output):
            frame = ODOM
        header, topic = header_of(message.stamp, frame), self._topics[output]
        converted = convert(message, header)
        if isinstance(message, Image | DepthImage) and message.calibration:
            info = camera_info(message.calibration, header)
            self._writer.write(f"{topic}/camera_info", time, info)
        if isinstance(message, Image | DepthImage):  # as image_transport looks for them
            is_jpeg = isinstance(message, Image) and message.pixels is None
            topic += "/image/compressed" if is_jpeg else "/image"
        self._writer.write(topic, time, converted, latch=is_map)

    def _is_map_cloud(self, output: str) -> bool:
        """A cloud does not say whose frame it is in, but the library latches those of maps."""
        name = PortName.parse(output)
        node = self._outputs.recording.nodes.get(name.node)
        if node is None or node.use not in registry.components():
            return False
        port = getattr(registry.components()[node.use][0].load(), name.port, None)
        return getattr(port, "latch", False) or node.use == "CloudOdometry"

    def _is_local_map(self, output: str) -> bool:
        node = self._outputs.recording.nodes.get(PortName.parse(output).node)
        return node is not None and node.use == "LocalMap"

    def _tree_sources(self) -> tuple[str | None, str | None]:
        """Outputs of odometry and of poses: a localizer's, rather than a simulator's truth."""
        recording = self._outputs.recording
        wires = [wire for log in recording.logs for wire in log.header.wires]
        feeds = {(wire.source, PortName.parse(wire.target).node) for wire in wires}
        odometries, estimates = self._sent_as(Odometry), self._sent_as(PoseEstimate)
        pairs = [
            (o, e) for e in estimates for o in odometries if (o, PortName.parse(e).node) in feeds
        ]
        odometry, poses = pairs[0] if pairs else (_first(odometries), _first(estimates))
        # SLAM passes its tracker's poses through a corrector, and only those are on the map.
        for later in estimates:
            if (poses, PortName.parse(later).node) in feeds and pairs:
                poses = later
        if len(odometries) > 1:
            self._outputs.note(
                f"tf holds one robot, which {odometry} moves; --only chooses another"
            )
        return odometry, poses

    def _sent_as(self, kind: type[Message]) -> list[str]:
        """The outputs of this type that sent anything."""
        return [
            name
            for name in self._kinds
            if self._kinds[name] is kind
            and any(
                next(log.messages(name), None) for log in self._outputs.recording.logs_with(name)
            )
        ]


def _first(names: list[str]) -> str | None:
    return names[0] if names else None


def _library_type(schema: Schema) -> type[Message] | None:
    """By its name and its fields, since a user's own type may be called Range or Path too."""
    for kind in CONVERSIONS:
        if schema.get("title") == kind.__name__:
            known = msgspec.json.decode(schema_of(kind))
            given, expected = _field_types(schema), _field_types(known)
            if given.items() <= expected.items() and given.keys() >= set(known["required"]):
                return kind
    return None


def _field_types(schema: Schema) -> dict[str, Any]:
    return {name: field.get("type") for name, field in schema.get("properties", {}).items()}
