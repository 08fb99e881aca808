"""The messages that the library's components share. Units are SI, and frames are as in ROS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.geometry import Pose2, Pose3

__all__ = [
    "Bumper",
    "Calibration",
    "DepthImage",
    "EmergencyStop",
    "EncoderCounts",
    "Image",
    "Imu",
    "MotorEfforts",
    "OccupancyGrid",
    "Odometry",
    "Particles",
    "Path",
    "PidTerms",
    "PointCloud",
    "PoseEstimate",
    "Range",
    "RangeBearings",
    "Reading",
    "Scan",
    "Setpoint",
    "Velocity",
    "WheelSpeeds",
]

_BASE = Pose2()
_ORIGIN = Pose3()


class Scan(flow.Message):
    """One sweep of a planar lidar. Beam `i` points at `angle_min + i * angle_step`."""

    ranges: NDArray[np.float32]
    """Metres. No return is infinity, and a beam that was not measured is NaN."""
    angle_min: float
    angle_step: float
    range_min: float = 0.0
    range_max: float = float("inf")
    mount: Pose2 = _BASE
    """The sensor's pose on the base."""


class Range(flow.Message):
    """The nearest echo in a cone, as a sonar or an infrared sensor reports it."""

    metres: float
    """No return is infinity."""
    field_of_view: float = 0.0
    range_min: float = 0.0
    range_max: float = float("inf")
    mount: Pose2 = _BASE


class RangeBearings(flow.Message):
    """The landmarks that a sensor has in sight."""

    ranges: tuple[float, ...]
    bearings: tuple[float, ...]
    """Counter-clockwise from the sensor's x axis."""
    ids: tuple[int, ...]
    """Which landmark each is, or -1 where the sensor cannot tell."""
    mount: Pose2 = _BASE


class Calibration(NamedTuple):
    """A pinhole camera, in pixels. The centre of the top left pixel is at 0, 0."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()
    """OpenCV's coefficients: k1, k2, p1, p2, k3, and so on."""


class Image(flow.Message):
    """A picture, either as `pixels` or as `jpeg`, which is what suits a link or a log."""

    pixels: NDArray[np.uint8] | None = None
    """Rows by columns for grey, or rows by columns by red, green and blue."""
    jpeg: bytes | None = None
    calibration: Calibration | None = None
    mount: Pose3 = _ORIGIN
    """The pose on the base of the optical frame: x right, y down, z along the line of sight."""


class DepthImage(flow.Message):
    """How far each pixel's surface is, along the optical frame's z."""

    metres: NDArray[np.float32]
    """Rows by columns. No return is infinity."""
    calibration: Calibration
    mount: Pose3 = _ORIGIN
    """As for `Image`."""


class PointCloud(flow.Message):
    """Points in space, in the frame of the sensor that saw them."""

    points: NDArray[np.float32]
    """A row of x, y and z for each. All are finite."""
    colours: NDArray[np.uint8] | None = None
    """A row of red, green and blue for each."""
    mount: Pose3 = _ORIGIN
    """The pose of that frame on the base, or on the map for a cloud that is part of a map."""


class Imu(flow.Message):
    """A gyroscope and an accelerometer, about and along the base's x, y and z."""

    angular_velocity: tuple[float, float, float]
    acceleration: tuple[float, float, float]
    """At rest on a level floor, z reads +9.81."""


class Bumper(flow.Message):
    """The two switches of a front bumper. A blow from straight ahead presses both."""

    left: bool
    right: bool


class EncoderCounts(flow.Message):
    """The running count of each wheel's encoder, which rises as the wheel rolls forward."""

    counts: tuple[int, ...]
    """Left before right, and front before rear."""
    modulus: int = 2**32
    """The counters wrap round after this many counts, whether they are signed or not."""
    steering: float = 0.0
    """The steering angle of a car or a tricycle, positive to the left."""


class Odometry(flow.Message):
    """The base's pose by dead reckoning: smooth, but it drifts from the map."""

    pose: Pose2
    speed: float = 0.0
    turn_rate: float = 0.0
    sideways_speed: float = 0.0
    covariance: NDArray[np.float64] | None = None
    """3 by 3, over x, y and heading."""


class PoseEstimate(flow.Message):
    """The base's pose on the map."""

    pose: Pose2
    covariance: NDArray[np.float64] | None = None
    """3 by 3, over x, y and heading."""


class Particles(flow.Message):
    """A particle filter's hypotheses."""

    poses: NDArray[np.float32]
    """A row of x, y and heading for each."""
    weights: NDArray[np.float32]


OCCUPIED = 65
"""The least value of a cell that is a wall, as in a ROS map."""


class OccupancyGrid(flow.Message):
    """A map of square cells, indexed `[row, column]`, with rows along the origin's y axis."""

    cells: NDArray[np.int8]
    """The chance of an obstacle, from 0 (free) to 100 (occupied), or -1 for unknown."""
    resolution: float
    """A cell's side."""
    origin: Pose2 = _BASE
    """The pose on the map of the outer corner of cell `[0, 0]`."""


class Velocity(flow.Message):
    """A command for the base. Whoever passes it on keeps `valid_until`, and never extends it."""

    speed: float
    turn_rate: float
    sideways_speed: float = 0.0
    valid_until: float
    """On the graph's clock. After it, the base stands still."""


class WheelSpeeds(flow.Message):
    """A command for a base that holds its wheels' speeds by itself."""

    speeds: tuple[float, ...]
    """Metres a second at each wheel's rim, in the order of `EncoderCounts`."""
    steering: float = 0.0
    valid_until: float
    """On the graph's clock. After it, the motors stop."""


class MotorEfforts(flow.Message):
    """A command for bare motors, such as those behind an H-bridge."""

    efforts: tuple[float, ...]
    """From -1 (full reverse) to 1 (full ahead), in the order of `EncoderCounts`."""
    steering: float = 0.0
    valid_until: float
    """On the graph's clock. After it, the motors stop."""


class EmergencyStop(flow.Message):
    """Stops the base until another message releases it."""

    engaged: bool = True


class Reading(flow.Message):
    """A measurement of a single quantity."""

    value: float


class Setpoint(flow.Message):
    """A command for a single quantity."""

    value: float
    valid_until: float
    """On the graph's clock."""


class PidTerms(flow.Message):
    """One step of a PID loop, or of several side by side: each field has a value for each loop."""

    target: tuple[float, ...]
    measured: tuple[float, ...]
    proportional: tuple[float, ...]
    integral: tuple[float, ...]
    derivative: tuple[float, ...]
    feed_forward: tuple[float, ...]
    output: tuple[float, ...]
    """The sum of the four terms, within the limits."""


class Path(flow.Message):
    """A way across the map."""

    poses: NDArray[np.float64]
    """A row of x, y and heading for each point. The last is the goal."""
