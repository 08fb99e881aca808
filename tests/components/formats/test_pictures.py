import io
import os
import struct
import zlib

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import flow
from flow_components.formats.pictures import decode_picture, read_depth, read_picture

RGB = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)


def saved(kind, **options):
    file = io.BytesIO()
    Image.fromarray(RGB).save(file, kind, **options)
    return file.getvalue()


@pytest.mark.parametrize("suffix", ["png", "ppm", "bmp", "tiff"])
def test_colours_come_as_red_green_and_blue(tmp_path, suffix):
    cv2.imwrite(tmp_path / f"a.{suffix}", RGB[..., ::-1])
    assert np.array_equal(read_picture(tmp_path / f"a.{suffix}"), RGB)


def test_a_phone_s_picture_is_turned_upright():
    exif = Image.Exif()
    exif[0x0112] = 6
    assert np.array_equal(decode_picture(saved("PNG", exif=exif), "a"), np.rot90(RGB, -1))


def test_sixteen_bits_are_scaled_and_transparency_is_white(tmp_path):
    cv2.imwrite(tmp_path / "deep.png", np.uint16([[0, 32768, 65535]]))
    cv2.imwrite(tmp_path / "clear.png", np.uint8([[[0, 0, 0, 0], [0, 0, 9, 255]]]))
    assert read_picture(tmp_path / "deep.png").tolist() == [[0, 128, 255]]
    assert read_picture(tmp_path / "clear.png").tolist() == [[[255, 255, 255], [9, 0, 0]]]


@pytest.mark.parametrize("suffix", ["png", "pgm", "tiff"])
def test_depth_is_in_metres_and_zero_is_no_return(tmp_path, suffix):
    cv2.imwrite(tmp_path / f"d.{suffix}", np.uint16([[0, 2500, 60000]]))
    assert read_depth(tmp_path / f"d.{suffix}", 5000).tolist() == [[np.inf, 0.5, 12]]


def test_a_pgm_s_maximum_does_not_stretch_its_depth(tmp_path):
    (tmp_path / "d.pgm").write_bytes(b"P5\n# mm\n2 1\n4095\n" + struct.pack(">2H", 1000, 4000))
    assert read_depth(tmp_path / "d.pgm").tolist() == [[1, 4]]


def test_floats_are_metres_and_eight_bits_are_no_depth(tmp_path):
    Image.fromarray(np.float32([[1.5, np.nan, -1]])).save(tmp_path / "d.tiff")
    assert read_depth(tmp_path / "d.tiff").tolist() == [[1.5, np.inf, np.inf]]
    (tmp_path / "d.png").write_bytes(saved("PNG"))
    with pytest.raises(flow.InputError, match=r"d\.png: .*8 bits"):
        read_depth(tmp_path / "d.png")


def png_claiming(width, height):
    header = b"IHDR" + struct.pack(">II", width, height) + saved("PNG")[24:29]
    return saved("PNG")[:12] + header + struct.pack(">I", zlib.crc32(header)) + saved("PNG")[33:]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<html>", "not a picture"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (saved("PNG")[:14], "damaged or cut short"),
        (saved("PNG")[:300], "damaged or cut short"),
        (saved("JPEG")[:-60], "damaged or cut short"),
        (png_claiming(8000, 7000), "8000 by 7000 is more than the limit of 50,000,000"),
        (png_claiming(10**6, 10**6), "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_oversized_picture_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(flow.InputError, match=rf"(?s)a\.png: .*{cause}"):
        read_picture(tmp_path / "a.png")


def test_a_huge_file_and_a_pipe_are_refused_unread(tmp_path):
    with (tmp_path / "huge.png").open("wb") as file:
        file.truncate(2**32)
    os.mkfifo(tmp_path / "pipe.png")
    for name, cause in (("huge", "too large"), ("pipe", "a pipe"), ("none", "No such file")):
        with pytest.raises(flow.InputError, match=cause):
            read_picture(tmp_path / f"{name}.png")


@given(
    st.sampled_from(["PNG", "JPEG", "BMP", "PPM", "GIF"]),
    st.integers(0, 250),
    st.binary(max_size=4),
)
def test_any_damage_gives_pixels_or_an_input_error(kind, place, junk):
    content = saved(kind)
    try:
        pixels = decode_picture(content[:place] + junk + content[place + len(junk) :], "a")
    except flow.InputError as error:
        assert str(error).startswith("a: ")
    else:
        assert pixels.dtype == np.uint8
