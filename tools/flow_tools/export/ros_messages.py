"""The library's messages as ROS 2's standard ones."""

from collections.abc import Callable
from math import cos, nan, sin
from typing import Any

import numpy as np

from flow import Message
from flow_components import messages
from flow_components.actions import Destination
from flow_components.drivers.gps.receiver import GpsFix
from flow_components.formats.bags.conversion import PLANAR_PART
from flow_components.geometry import Pose2, Pose3
from flow_components.perception.line_extraction import Lines
from flow_tools.export import ros_pictures
from flow_tools.export.ros_writer import ros, ros_time

MAP, ODOM, BASE = "map", "odom", "base_link"

_LINE_LIST = 5  # Marker's code
_FIX_STATUS = {2: 1, 4: 2, 5: 2}  # GGA's differential and RTK, as ROS's augmented fixes
_LEVELS = {"debug": 10, "info": 20, "warning": 30, "error": 40, "critical": 50}


def header_of(stamp: float, frame: str) -> Any:
    return ros("std_msgs/Header", stamp=ros_time(stamp), frame_id=frame)


def transform(stamp: float, parent: str, child: str, pose: Pose2 | Pose3) -> Any:
    x, y, z, turn = Pose3.from_planar(pose) if isinstance(pose, Pose2) else pose
    moved = ros(
        "geometry_msgs/Transform",
        translation=_vector(x, y, z),
        rotation=ros("geometry_msgs/Quaternion", **turn._asdict()),
    )
    header = header_of(stamp, parent)
    return ros(
        "geometry_msgs/TransformStamped", header=header, child_frame_id=child, transform=moved
    )


def log_line(fields: dict[str, Any]) -> Any:
    return ros(
        "rcl_interfaces/Log",
        stamp=ros_time(fields["stamp"]),
        level=_LEVELS.get(fields["level"].lower(), _LEVELS["info"]),
        name=fields["node"],
        msg=fields["text"],
    )


def _scan(scan: messages.Scan, header: Any) -> Any:
    return ros(
        "sensor_msgs/LaserScan",
        header=header,
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + (len(scan.ranges) - 1) * scan.angle_step,
        angle_increment=scan.angle_step,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=scan.ranges.astype(np.float32).ravel(),
    )


def _range(reading: messages.Range, header: Any) -> Any:
    return ros(
        "sensor_msgs/Range",
        header=header,
        radiation_type=int("infrared" in header.frame_id),
        field_of_view=reading.field_of_view,
        min_range=reading.range_min,
        max_range=reading.range_max,
        range=reading.metres,
    )


def _imu(imu: messages.Imu, header: Any) -> Any:
    return ros(
        "sensor_msgs/Imu",
        header=header,
        orientation=_quaternion(0),
        orientation_covariance=np.array([-1.0] + [0.0] * 8),  # says that there is no orientation
        angular_velocity=_vector(*imu.angular_velocity),
        linear_acceleration=_vector(*imu.acceleration),
    )


def _gps_fix(fix: GpsFix, header: Any) -> Any:
    return ros(
        "sensor_msgs/NavSatFix",
        header=header,
        status=ros("sensor_msgs/NavSatStatus", status=_FIX_STATUS.get(fix.quality, 0), service=1),
        latitude=fix.latitude,
        longitude=fix.longitude,
        altitude=nan,  # ROS's is above the ellipsoid, and the fix has only that above the sea
    )


def _odometry(odometry: messages.Odometry, header: Any) -> Any:
    return ros(
        "nav_msgs/Odometry",
        header=header,
        child_frame_id=BASE,
        pose=_uncertain_pose(odometry),
        twist=ros("geometry_msgs/TwistWithCovariance", twist=_twist(odometry)),
    )


def _estimate(estimate: messages.PoseEstimate, header: Any) -> Any:
    pose = _uncertain_pose(estimate)
    return ros("geometry_msgs/PoseWithCovarianceStamped", header=header, pose=pose)


def _destination(destination: Destination, header: Any) -> Any:
    return ros("geometry_msgs/PoseStamped", header=header, pose=_pose(*destination.pose))


def _velocity(velocity: messages.Velocity, header: Any) -> Any:
    return ros("geometry_msgs/TwistStamped", header=header, twist=_twist(velocity))


def _particles(particles: messages.Particles, header: Any) -> Any:
    poses = [_pose(*row) for row in particles.poses.tolist()]
    return ros("geometry_msgs/PoseArray", header=header, poses=poses)


def _path(path: messages.Path, header: Any) -> Any:
    poses = [
        ros("geometry_msgs/PoseStamped", header=header, pose=_pose(*row))
        for row in path.poses.tolist()
    ]
    return ros("nav_msgs/Path", header=header, poses=poses)


def _grid(grid: messages.OccupancyGrid, header: Any) -> Any:
    height, width = grid.cells.shape
    info = ros(
        "nav_msgs/MapMetaData",
        map_load_time=header.stamp,
        resolution=grid.resolution,
        width=width,
        height=height,
        origin=_pose(*grid.origin),
    )
    cells = grid.cells.astype(np.int8).ravel()
    return ros("nav_msgs/OccupancyGrid", header=header, info=info, data=cells)


def _lines(lines: Lines, header: Any) -> Any:
    return ros(
        "visualization_msgs/Marker",
        header=header,
        type=_LINE_LIST,
        pose=_pose(0, 0, 0),
        scale=_vector(0.03, 0, 0),
        color=ros("std_msgs/ColorRGBA", g=0.8, a=1.0),
        points=[
            ros("geometry_msgs/Point", x=x, y=y) for x, y in lines.ends.reshape(-1, 2).tolist()
        ],
    )


CONVERSIONS: dict[type[Message], tuple[Callable[[Any, Any], Any], str]] = {
    messages.Scan: (_scan, BASE),
    messages.Range: (_range, BASE),
    messages.Imu: (_imu, BASE),
    messages.Odometry: (_odometry, ODOM),
    messages.PoseEstimate: (_estimate, MAP),
    messages.Velocity: (_velocity, BASE),
    messages.Particles: (_particles, MAP),
    messages.Path: (_path, MAP),
    messages.OccupancyGrid: (_grid, MAP),
    messages.Image: (ros_pictures.image, BASE),
    messages.DepthImage: (ros_pictures.depth_image, BASE),
    messages.PointCloud: (ros_pictures.point_cloud, BASE),
    Destination: (_destination, MAP),
    GpsFix: (_gps_fix, BASE),
    Lines: (_lines, BASE),
}
"""For each type, a function of a message and its header, and the frame that it is in."""


def _vector(x: float, y: float, z: float) -> Any:
    return ros("geometry_msgs/Vector3", x=x, y=y, z=z)


def _quaternion(heading: float) -> Any:
    return ros("geometry_msgs/Quaternion", z=sin(heading / 2), w=cos(heading / 2))


def _pose(x: float, y: float, heading: float) -> Any:
    position = ros("geometry_msgs/Point", x=x, y=y)
    return ros("geometry_msgs/Pose", position=position, orientation=_quaternion(heading))


def _uncertain_pose(message: messages.Odometry | messages.PoseEstimate) -> Any:
    covariance = np.zeros((6, 6))
    if message.covariance is not None:
        covariance[PLANAR_PART] = message.covariance
    pose = _pose(*message.pose)
    return ros("geometry_msgs/PoseWithCovariance", pose=pose, covariance=covariance.ravel())


def _twist(message: messages.Odometry | messages.Velocity) -> Any:
    linear = _vector(message.speed, message.sideways_speed, 0)
    return ros("geometry_msgs/Twist", linear=linear, angular=_vector(0, 0, message.turn_rate))


def plain_value(value: Any) -> Any:
    """One field of a type that ROS lacks, as a message of std_msgs."""
    if isinstance(value, str):
        return ros("std_msgs/String", data=value)
    if isinstance(value, bool):
        return ros("std_msgs/Bool", data=value)
    if isinstance(value, int | float):
        return ros("std_msgs/Float64", data=float(value))
    if isinstance(value, list):
        value = np.array(value, np.float64)
    elif isinstance(value, bytes):
        value = np.frombuffer(value, np.uint8)
    elif value.dtype.kind == "c":
        value = np.stack([value.real, value.imag], axis=-1)
    number = {"bool": "uint8", "float16": "float32"}.get(value.dtype.name, value.dtype.name)
    dimensions = [
        ros("std_msgs/MultiArrayDimension", size=size, stride=int(np.prod(value.shape[axis:])))
        for axis, size in enumerate(value.shape)
    ]
    return ros(
        f"std_msgs/{number.capitalize().replace('Uint', 'UInt')}MultiArray",
        layout=ros("std_msgs/MultiArrayLayout", dim=dimensions),
        data=value.astype(number).ravel(),
    )
