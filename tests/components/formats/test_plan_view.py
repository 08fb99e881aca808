from math import inf, nan, pi

import numpy as np
import pytest
from PIL import Image

from flow_components.formats.plan_view import Layer, draw_plan
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid


def middle_of_red(file):
    rows, columns = (np.array(Image.open(file)) == (255, 0, 0)).all(axis=2).nonzero()
    return columns.mean(), rows.mean()


def test_a_place_is_drawn_on_its_cell_of_a_map_that_is_turned(tmp_path):
    # 12 by 6 metres, so 100 pixels to a metre. Its x axis points north.
    cells = np.zeros((60, 120), np.int8)
    grid = OccupancyGrid(stamp=0.0, cells=cells, resolution=0.1, origin=Pose2(10, 20, pi / 2))
    draw_plan(tmp_path / "a.png", [Layer("", "red", "dots", [(9, 23)], 8)], grid)
    assert middle_of_red(tmp_path / "a.png") == pytest.approx((300, 500), abs=1)


def test_without_a_map_x_is_to_the_right_and_y_is_up(tmp_path):
    track = Layer("track", "blue", "line", [(0, 0), (10, 10)])
    draw_plan(tmp_path / "a.png", [track, Layer("", "red", "dots", [(10, 7.5)], 8)])
    metre = 1200 / 10.8  # with a margin of 0.4 m
    expected = (10.4 * metre, 2.9 * metre)
    assert middle_of_red(tmp_path / "a.png") == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("style", ["line", "dots", "circles", "crosses"])
def test_layers_that_are_empty_or_not_finite_spoil_nothing(tmp_path, style):
    odd = [Layer("a long name " * 9, "blue", style, p) for p in ([], [(nan, 0)], [(inf, 1)])]
    draw_plan(tmp_path / "a.png", [*odd, Layer("", "red", "dots", [(5, 5)], 8)])
    assert middle_of_red(tmp_path / "a.png")[1] == pytest.approx(600, abs=1)
