import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from ruamel.yaml import YAML

import flow
from flow_components.formats import read_map, write_map
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid

SHADES = np.array([[0, 205, 254]], np.uint8)
KEYS = {
    "image": "picture",
    "resolution": 0.05,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def load(warnings):
    """Reads from memory, so it also shows that nothing is read behind `read`'s back."""

    def load(picture=SHADES, encoding="utf-8", **changes):
        text = "".join(f"{k}: {v}\r\n" for k, v in (KEYS | changes).items() if v is not None)
        files = {Path("maps/map.yaml"): text.encode(encoding), Path("maps/picture"): png(picture)}
        return read_map("maps/map.yaml", files.__getitem__, warnings.append)

    return load


def png(picture):
    if isinstance(picture, bytes):
        return picture
    buffer = io.BytesIO()
    (picture if isinstance(picture, Image.Image) else Image.fromarray(picture)).save(buffer, "PNG")
    return buffer.getvalue()


@pytest.mark.parametrize(
    "picture",
    [
        b"P5\n# CREATOR: a map saver\n3 # wide\n1\n255\n\x00\xcd\xfe",
        b"P2\r\n# plain\r\n3 1\r\n255\r\n0 205\r\n254\r\n",
        b"P5 3 1 65535\n\x00\x00\xcd\xcd\xfe\xfe",
        b"P2 3 1 100\n0 50 100\n",
        SHADES.astype(np.uint16) * 257,
        *(Image.fromarray(SHADES).convert(mode) for mode in ("L", "LA", "P", "RGB", "RGBA")),
    ],
)
def test_every_kind_of_image_gives_the_same_cells(load, picture):
    assert load(picture).cells.tolist() == [[100, -1, 0]]


def test_the_images_top_row_is_the_maps_last(load):
    assert load(np.array([[0], [254]], np.uint8)).cells.tolist() == [[0], [100]]


def test_grey_205_stays_unknown_with_a_warning(load, warnings):
    picture = np.array([[204, 205, 206]], np.uint8)
    assert load(picture).cells.tolist() == [[-1, -1, 0]]
    assert not warnings
    assert load(picture, free_thresh=0.25).cells.tolist() == [[0, -1, 0]]
    assert "map.yaml:6: " in warnings[0]


def test_a_rotated_origin_is_kept(load):
    assert load(origin=[2, 3, 1], encoding="utf-16").origin == (2, 3, 1)


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".nan"])
def test_a_yaw_that_is_not_a_number_is_zero(load, yaw):
    assert load(origin=f"[2, 3, {yaw}]").origin == (2, 3, 0)


@pytest.mark.parametrize("negate", [1, "true"])
def test_negate_makes_white_occupied(load, negate):
    assert load(np.array([[0, 128, 254]], np.uint8), negate=negate).cells.tolist() == [[0, -1, 100]]


def test_colour_and_alpha_are_averaged_as_ros_does(load):
    # Pure green averages to 85, which is occupied; by its brightness it would be unknown.
    assert load(np.array([[[0, 255, 0], [255, 255, 0]]], np.uint8)).cells.tolist() == [[100, -1]]
    picture = np.array([[[255, 255, 255, 0], [190, 190, 190, 255]]], np.uint8)
    assert load(picture).cells.tolist() == [[-1, 0]]


def test_scale_mode_is_linear_between_the_thresholds(load):
    picture = np.array([[[0, 255], [153, 255], [255, 255], [0, 254]]], np.uint8)
    grid = load(picture, mode="Scale", free_thresh=0.3, occupied_thresh=0.7)
    assert grid.cells.tolist() == [[100, 25, 0, -1]]


def test_raw_mode_takes_pixels_for_values(load):
    picture = np.array([[0, 37, 100, 101, 255]], np.uint8)
    assert load(picture, mode="raw", negate=1).cells.tolist() == [[0, 37, 100, -1, -1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"resolution": 0}, "map.yaml:2: resolution must be"),
        ({"resolution": "nan"}, "map.yaml:2: resolution must be"),
        ({"resolution": None}, "needs the key resolution"),
        ({"origin": [0, 0]}, "map.yaml:3: origin must be"),
        ({"origin": "[inf, 0, 0]"}, "map.yaml:3: origin must be"),
        ({"occupied_thresh": 65}, "map.yaml:5: occupied_thresh must be"),
        ({"mode": "binary"}, "map.yaml:7: mode must be"),
        ({"picture": b"words"}, "picture: this is not a picture"),
        ({"picture": b"version https://git-lfs.github.com/spec/v1"}, "git lfs pull"),
        ({"picture": b"P5 9 9 255\n\0\0"}, "picture: the picture is damaged or cut short"),
        # Headers alone: decoding them first would report a cut instead.
        ({"picture": b"P5 7072 7072 255\n"}, "limit of 50,000,000 pixels"),
        ({"picture": b"P5 10000 10000 255\n"}, "limit of 50,000,000 pixels"),
        ({"picture": b"P5 900000 900000 255\n"}, "limit of 50,000,000 pixels"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(load, changes, message):
    with pytest.raises(flow.InputError, match=message):
        load(**changes)


@pytest.fixture
def every_value():
    cells = np.arange(-1, 101, dtype=np.int8).reshape(6, 17)
    return OccupancyGrid(stamp=0, cells=cells, resolution=1e-5, origin=Pose2(-1.25, 3, 0.5))


def test_a_missing_image_is_named(tmp_path, every_value):
    write_map(tmp_path / "hall.yaml", every_value)
    with pytest.raises(flow.InputError, match="give the YAML file"):
        read_map(tmp_path / "hall.png")
    (tmp_path / "hall.png").unlink()
    with pytest.raises(flow.InputError, match=r"hall.yaml:1: the image \S*hall.png cannot be read"):
        read_map(tmp_path / "hall.yaml")


@pytest.mark.parametrize("mode", ["scale", "raw"])
def test_scale_and_raw_files_keep_every_value(tmp_path, every_value, mode):
    write_map(tmp_path / "hall: #2.yaml", every_value, mode)
    grid = read_map(tmp_path / "hall: #2.yaml")
    assert grid.cells.tolist() == every_value.cells.tolist()
    assert (grid.resolution, grid.origin) == (1e-5, (-1.25, 3, 0.5))


def test_a_trinary_file_has_the_shades_and_keys_of_ros(tmp_path, every_value):
    write_map(tmp_path / "map.yaml", every_value)
    shades = np.array(Image.open(tmp_path / "map.png"))[::-1].ravel().tolist()
    assert shades == [205] + [254] * 20 + [205] * 45 + [0] * 36
    own = {"image": "map.png", "mode": "trinary", "resolution": 1e-5, "origin": [-1.25, 3, 0.5]}
    assert YAML(typ="safe").load(tmp_path / "map.yaml") == KEYS | own


def test_public_maps_hold_what_their_images_show(data, warnings):
    grid = read_map(data / "maps/nav2_depot/depot.yaml", warn=warnings.append)
    shades = np.array(Image.open(data / "maps/nav2_depot/depot.pgm"))[::-1]
    assert np.array_equal(grid.cells, np.select([shades == 0, shades == 205], [100, -1], 0))
    assert len(warnings) == 1
    assert read_map(data / "maps/nav2_testmap/testmap.yaml").origin == (2, 3, 1)
