import json

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

import flow
from flow_components.formats.calibration import read_calibration
from flow_tools import terminal
from flow_tools.cli import app
from support.pictures import LENS, pixels_at, poster

SQUARES = np.uint8(np.indices((7, 10)).sum(axis=0) % 2 * 215 + 20)
BOARD = np.pad(np.kron(SQUARES, np.ones((20, 20), np.uint8)), 20, constant_values=235)


@pytest.fixture
def calibrate(tmp_path, monkeypatch):
    def calibrate(views, *options):
        for number, (turn, place) in enumerate(views):
            cv2.imwrite(tmp_path / f"{number}.jpg", poster(LENS, BOARD, 0.3, turn, place)[0])
        arguments = ["calibrate", str(tmp_path), "-o", str(tmp_path / "camera.yaml"), *options]
        return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)

    calibrate.notes = []
    monkeypatch.setattr(terminal, "say", calibrate.notes.append)
    return calibrate


@pytest.mark.slow
def test_a_known_lens_is_recovered_and_bad_pictures_are_left_out(calibrate, tmp_path):
    (tmp_path / "broken.png").write_bytes(b"\x89PNG\r\n")
    places = [(x, y, 0.45) for x in (-0.08, 0.0, 0.08) for y in (-0.06, 0.0, 0.06)]
    views = [((-7 * y, 6 * x + 0.1, x), (x, y, z)) for x, y, z in places]
    figures = calibrate([*views, ((0, 0, 0), (0.3, 0, 0.5))])
    found = read_calibration(tmp_path / "camera.yaml")
    assert (figures["views"], figures["fx"]) == (9, found.fx)
    assert figures["error"] < 0.15
    assert found[:6] == pytest.approx(LENS[:6], abs=2)
    rays = [(x, y, 1) for x in (-0.4, 0, 0.4) for y in (-0.3, 0, 0.3)]
    assert pixels_at(found, rays) == pytest.approx(pixels_at(LENS, rays), abs=2)
    assert "9.jpg: no whole board" in calibrate.notes[0]
    assert "broken.png: the picture's header is damaged" in calibrate.notes[1]
    with pytest.raises(flow.InputError, match="exists already"):
        calibrate([])


def test_boards_that_all_face_the_camera_are_refused(calibrate):
    with pytest.raises(flow.InputError, match="too alike"):
        calibrate([((0, 0, x), (x, 0, 0.5)) for x in (-0.09, -0.03, 0.03, 0.09)])


def test_counting_squares_for_corners_is_explained(calibrate):
    with pytest.raises(flow.InputError, match="where four squares meet"):
        calibrate([((0, 0, 0), (0, 0, 0.5))], "--corners", "10x7")
