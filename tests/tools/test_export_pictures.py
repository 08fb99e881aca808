import struct

import numpy as np
import pytest

import flow
from flow_components.messages import DepthImage, Image, PointCloud
from flow_components.vision import encode_jpeg
from flow_components.vision.pinhole import CameraMount
from support.exporting import exported, rows_of, topics_of
from support.pictures import LENS, clouds

JPEG = encode_jpeg(clouds(0)[:240, :320])
RGB = np.arange(18, dtype=np.uint8).reshape(2, 3, 3)


class Eye(flow.Component):
    jpeg = flow.Output(Image)
    raw = flow.Output(Image)
    depth = flow.Output(DepthImage)
    cloud = flow.Output(PointCloud)

    def start(self):
        mount = CameraMount(0.1, 0, 0.3).optical()
        self.jpeg.send(Image(stamp=1.0, jpeg=JPEG, calibration=LENS, mount=mount))
        self.raw.send(Image(stamp=1.0, pixels=RGB))
        metres, lens = np.float32([[1.5, np.inf]]), LENS._replace(width=2, height=1)
        self.depth.send(DepthImage(stamp=1.0, metres=metres, calibration=lens))
        points = np.float32([[1, 2, 3], [4, 5, 6]])
        self.cloud.send(PointCloud(stamp=1.0, points=points[:0]))
        self.cloud.send(PointCloud(stamp=1.0, points=points, colours=RGB[:, 0].copy()))


@pytest.fixture
def export(graph, flow_run, tmp_path):
    file = graph("""
        nodes:
          eye: {use: Eye}
          mapper: {use: OctreeMapper, inputs: {cloud: eye.cloud}}
    """)
    flow_run(file, duration=1, out=tmp_path / "run")
    return lambda name, *options: exported(tmp_path / "run", tmp_path / name, *options)


def test_an_independent_reader_finds_ros_s_own_types_and_frames(export):
    last = {topic: found[-1] for topic, found in topics_of(export("run.mcap")).items()}
    assert bytes(last["/eye/jpeg/image/compressed"].data) == JPEG
    info = last["/eye/jpeg/camera_info"]
    assert (list(info.k), tuple(info.d)) == ([300, 0, 163, 0, 302, 117, 0, 0, 1], LENS.distortion)
    raw, depth, cloud = last["/eye/raw/image"], last["/eye/depth/image"], last["/eye/cloud"]
    assert (raw.encoding, raw.width, raw.step, bytes(raw.data)) == ("rgb8", 3, 9, RGB.tobytes())
    assert (depth.encoding, struct.unpack("<2f", bytes(depth.data))) == ("32FC1", (1.5, np.inf))
    assert [field.name for field in cloud.fields] == ["x", "y", "z", "rgb"]
    assert struct.unpack_from("<3fI", bytes(cloud.data), cloud.point_step) == (4, 5, 6, 0x090A0B)

    links = {link.child_frame_id: link for link in last["/tf_static"].transforms}
    place, turn = (getattr(links["eye_jpeg"].transform, n) for n in ("translation", "rotation"))
    assert info.header.frame_id == "eye_jpeg"
    assert (place.x, place.z) == (0.1, 0.3)
    assert np.array([turn.x, turn.y, turn.z]) / turn.w == pytest.approx([-1, 1, -1])
    assert links["eye_cloud"].header.frame_id == "base_link"
    assert links["mapper_points"].header.frame_id == "map"


def test_a_table_holds_the_size_of_a_jpeg_and_not_its_bytes(export):
    (row,) = rows_of(export("eye.csv", "--only", "eye.jpeg"))
    assert (row["jpeg.shape"], row["calibration.fx"]) == (str(len(JPEG)), "300.0")
