"""Images, depth and point clouds as ROS 2's standard messages."""

from typing import Any

import numpy as np

from flow_components.formats.calibration import ros_distortion
from flow_components.messages import Calibration, DepthImage, Image, PointCloud
from flow_components.vision.images import pixels_of
from flow_components.vision.pinhole import camera_matrix
from flow_tools.export.ros_writer import ros

_FLOAT32 = 7  # PointField's code


def image(picture: Image, header: Any) -> Any:
    if picture.pixels is None and picture.jpeg is not None:
        data = np.frombuffer(picture.jpeg, np.uint8)
        return ros("sensor_msgs/CompressedImage", header=header, format="jpeg", data=data)
    pixels = pixels_of(picture)
    return _raw(pixels, "mono8" if pixels.ndim == 2 else "rgb8", header)


def depth_image(depth: DepthImage, header: Any) -> Any:
    if depth.metres.ndim != 2:
        raise ValueError("depth is rows by columns")
    return _raw(depth.metres.astype("<f4"), "32FC1", header)


def camera_info(calibration: Calibration, header: Any) -> Any:
    matrix = camera_matrix(calibration)
    model, distortion = ros_distortion(calibration)
    return ros(
        "sensor_msgs/CameraInfo",
        header=header,
        width=calibration.width,
        height=calibration.height,
        distortion_model=model,
        d=np.array(distortion),
        k=matrix.ravel(),
        r=np.eye(3).ravel(),
        p=np.pad(matrix, ((0, 0), (0, 1))).ravel(),
    )


def point_cloud(cloud: PointCloud, header: Any) -> Any:
    names = ["x", "y", "z"]
    rows = np.ascontiguousarray(cloud.points, "<f4").reshape(len(cloud.points), 3).view(np.uint8)
    if cloud.colours is not None:
        # By PCL's custom, the bytes of one float are blue, green, red and nothing.
        names.append("rgb")
        rows = np.hstack([rows, np.pad(cloud.colours[:, ::-1], ((0, 0), (0, 1)))])
    fields = [
        ros("sensor_msgs/PointField", name=name, offset=4 * index, datatype=_FLOAT32, count=1)
        for index, name in enumerate(names)
    ]
    return ros(
        "sensor_msgs/PointCloud2",
        header=header,
        height=1,
        width=len(rows),
        fields=fields,
        point_step=4 * len(names),
        row_step=rows.size,
        data=rows.ravel(),
        is_dense=True,
    )


def _raw(values: Any, encoding: str, header: Any) -> Any:
    height, width = values.shape[:2]
    data = np.ascontiguousarray(values).view(np.uint8).ravel()
    return ros(
        "sensor_msgs/Image",
        header=header,
        height=height,
        width=width,
        encoding=encoding,
        step=len(data) // max(height, 1),
        data=data,
    )
