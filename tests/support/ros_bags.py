"""Small bags, written by rosbags: a robot drives through a room of 8 by 6 metres."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START = 1_700_000_000.0
WALLS = (-3.0, 5.0, -2.0, 4.0)
TF = "tf2_msgs/msg/TFMessage"
UPRIGHT = (0, 0, 0, 1)


def true_pose(seconds):
    return 0.3 * seconds, 0.1 * seconds, 0.2 * seconds


def ranges_to_walls(x, y, directions):
    dx, dy = np.cos(directions), np.sin(directions)
    with np.errstate(divide="ignore"):
        across = np.abs((np.where(dx > 0, WALLS[1], WALLS[0]) - x) / dx)
        along = np.abs((np.where(dy > 0, WALLS[3], WALLS[2]) - y) / dy)
    return np.minimum(across, along)


def yaw(angle):
    return 0, 0, math.sin(angle / 2), math.cos(angle / 2)


class BagMaker:
    """`kind` is ros1, sqlite or mcap. Times are in seconds of the drive."""

    def __init__(self, kind="sqlite"):
        self.kind, self.rows = kind, []
        self.store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_HUMBLE)
        if TF not in self.store.types:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, TF))

    def new(self, kind, *values, **fields):
        return self.store.types[kind.replace("/", "/msg/")](*values, **fields)

    def header(self, stamp, frame):
        time = self.new("builtin_interfaces/Time", *divmod(round(stamp * 1e6) * 1000, 10**9))
        return self.new("std_msgs/Header", *[0] * (self.kind == "ros1"), time, frame)

    def add(self, topic, seconds, message):
        serialize = self.store.serialize_ros1 if self.kind == "ros1" else self.store.serialize_cdr
        kind = message.__msgtype__
        self.rows.append((seconds, topic, kind, bytes(serialize(message, kind))))

    def scan(self, seconds, ranges, first=-1.5, step=0.1, topic="/scan", frame="laser", stamp=None):
        header = self.header(START + seconds if stamp is None else stamp, frame)
        angles = (first, first + step * (len(ranges) - 1), step)
        ranges, none = np.array(ranges, np.float32), np.zeros(0, np.float32)
        scan = self.new("sensor_msgs/LaserScan", header, *angles, 0, 0, 0.1, 12, ranges, none)
        self.add(topic, seconds, scan)

    def scans(self, mount=(0, 0, 0), flip=1, step=0.1, clock=None, count=40, **options):
        """At 10 Hz, between the odometry's stamps. `flip` is -1 for a laser that is upside down."""
        for index in range(count):
            seconds = 0.03 + index / 10
            x, y, heading = true_pose(seconds)
            x += mount[0] * math.cos(heading) - mount[1] * math.sin(heading)
            y += mount[0] * math.sin(heading) + mount[1] * math.cos(heading)
            first = -20 * step
            directions = heading + mount[2] + flip * (first + step * np.arange(50))
            stamp = clock(seconds) if clock else None
            self.scan(
                seconds, ranges_to_walls(x, y, directions), first, step, stamp=stamp, **options
            )
        return self

    def odometry(self, topic="/odom", base="base_link", clock=None, times=None, on_tf=False):
        for seconds in np.arange(82) / 20 if times is None else times:
            x, y, heading = true_pose(seconds)
            stamp = clock(seconds) if clock else START + seconds
            if on_tf:
                self.transform("/tf", "odom", base, (x, y, 0), yaw(heading), seconds)
                continue
            position = self.new("geometry_msgs/Point", x, y, 0)
            turn = self.new("geometry_msgs/Quaternion", *yaw(heading))
            pose = self.new("geometry_msgs/Pose", position, turn)
            rates = [self.new("geometry_msgs/Vector3", *v) for v in ((0.3, 0, 0), (0, 0, 0.2))]
            twist = self.new("geometry_msgs/Twist", *rates)
            message = self.new(
                "nav_msgs/Odometry",
                self.header(stamp, "odom"),
                base,
                self.new("geometry_msgs/PoseWithCovariance", pose, np.arange(36.0)),
                self.new("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
            )
            self.add(topic, seconds, message)
        return self

    def transform(self, topic, parent, child, position=(0, 0, 0), turn=UPRIGHT, seconds=0.0):
        moved = self.new(
            "geometry_msgs/Transform",
            self.new("geometry_msgs/Vector3", *position),
            self.new("geometry_msgs/Quaternion", *turn),
        )
        header = self.header(START + seconds, parent)
        stamped = self.new("geometry_msgs/TransformStamped", header, child, moved)
        self.add(topic, seconds, self.new("tf2_msgs/TFMessage", [stamped]))
        return self

    def usual(self, **options):
        self.transform("/tf_static", "base_link", "laser", (0.2, 0, 0.1))
        return self.scans((0.2, 0, 0), **options).odometry()

    def write(self, path, compression=None, in_order=True):
        if self.kind == "ros1":
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = 4096
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if self.kind == "mcap" else "SQLITE3"]
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            connections = {}
            for seconds, topic, kind, data in sorted(self.rows) if in_order else self.rows:
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(connections[topic], round((START + seconds) * 1e9), data)
        return path
