import cv2
import pytest
from ruamel.yaml import YAML

import flow
from flow_components.formats.calibration import read_calibration, write_calibration
from support.pictures import LENS, matrices

ROS = """\
image_width: 320
image_height: 240
camera_name: narrow_stereo
camera_matrix:
  rows: 3
  cols: 3
  data: [ 300.,   0.     , 163.,
            0.     , 302., 117.,
            0.     ,   0.     ,   1.     ]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.25, 0.08, 1e-3, -0.002, 0.000000]
"""
ECHOED = """\
header: {frame_id: camera}
height: 240
width: 320
distortion_model: "plumb_bob"
D: [-0.25, 0.08, 0.001, -0.002, 0.0]
K: [300.0, 0.0, 163.0, 0.0, 302.0, 117.0, 0.0, 0.0, 1.0]
---
"""
OPENCV_4 = "%YAML:1.0\n---\n" + ROS.replace("matrix:", "matrix: !!opencv-matrix")
FROM_A_SCRIPT = """\
mtx: [[300, 0, 163], [0, 302, 117], [0, 0, 1]]
dist: [[-0.25, 0.08, 0.001, -0.002, 0]]
resolution: [320, 240]
"""


@pytest.mark.parametrize("text", [ROS, ECHOED, OPENCV_4, FROM_A_SCRIPT], ids=range(4))
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_usual_layouts_read_alike(tmp_path, text, encoding):
    (tmp_path / "c.yaml").write_text(text, encoding, newline="\r\n")
    assert read_calibration(tmp_path / "c.yaml") == LENS


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_what_opencv_writes_is_read(tmp_path, suffix):
    file = cv2.FileStorage(str(tmp_path / f"c.{suffix}"), cv2.FILE_STORAGE_WRITE)
    file.write("calibration_time", "Mon 1 Jan: noon")
    for name, value in zip(("cameraMatrix", "dist_coeffs"), matrices(LENS), strict=True):
        file.write(name, value)
    file.release()
    assert read_calibration(tmp_path / f"c.{suffix}", size=(320, 240)) == LENS
    with pytest.raises(flow.InputError, match="image_width"):
        read_calibration(tmp_path / f"c.{suffix}")


def test_what_is_written_has_ros_s_keys_and_reads_back(tmp_path):
    lens = LENS._replace(distortion=(1e-7, 0.0, 0.0, 0.0, 0.1))
    write_calibration(tmp_path / "c.yaml", lens)
    plain = YAML(typ="safe").load("%YAML 1.1\n---\n" + (tmp_path / "c.yaml").read_text())
    assert plain["distortion_coefficients"] == {"rows": 1, "cols": 5, "data": [1e-7, 0, 0, 0, 0.1]}
    assert plain["projection_matrix"]["data"] == [300, 0, 163, 0, 0, 302, 117, 0, 0, 0, 1, 0]
    assert read_calibration(tmp_path / "c.yaml") == lens


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("plumb_bob", "equidistant", ":10: the lens model equidistant"),
        ("300.,", "0,", ":4: the focal lengths"),
        ("300.,", ".nan,", ":4: nan is not a finite"),
        ("300.,", "", ":4: the camera matrix has 8"),
        ("0.     ,   0.     ,   1.", "163, 117, 1", ":4: the camera matrix must be"),
        ("0.08, 1e-3,", "", ":11: there are 3 distortion"),
        ("distortion_coefficients", "lens_dist", ":1[01]: the coefficients must be under"),
        ("camera_matrix", "other", ":1: there is no camera_matrix"),
        ("240", "-1", ":1: image_width and image_height"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, error):
    (tmp_path / "c.yaml").write_text(ROS.replace(old, new))
    with pytest.raises(flow.InputError, match="c.yaml" + error):
        read_calibration(tmp_path / "c.yaml")
