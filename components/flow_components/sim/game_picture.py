"""A picture of a game of Ratslife: the walls, the feeders, and where each robot went."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from flow_components.messages import OccupancyGrid
from flow_components.sim.feeding_game import Place
from flow_components.sim.worlds import solid_cells

_SIDE = 1000  # pixels
_LINE = 24  # pixels, for each caption
_ROBOTS = ("#0072b2", "#d52e00", "#cc3399", "#e69f00")
_FEEDER = "#009e73"


def draw_game(
    grid: OccupancyGrid, feeders: Sequence[Place], tracks: Mapping[str, Sequence[Place]]
) -> Image.Image:
    """`tracks` are keyed by their captions. Each ends in a dot."""
    scale = _SIDE / max(grid.cells.shape)
    height, width = (max(round(cells * scale), 1) for cells in grid.cells.shape)
    floor = Image.fromarray(np.where(solid_cells(grid), 35, 255).astype(np.uint8)[::-1])
    picture = Image.new(
        "RGB", (max(width, _SIDE // 2), height + _LINE * (len(tracks) + 1)), "white"
    )
    picture.paste(floor.resize((width, height), Image.Resampling.BOX))
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(17)

    def pixels(places: Sequence[Place]) -> list[Place]:
        moved = grid.origin.inverse().apply(np.reshape(places, (-1, 2))) * scale / grid.resolution
        return [(x, height - y) for x, y in moved.tolist()]

    for row, (caption, colour) in enumerate(zip(tracks, cycle(_ROBOTS))):
        track = pixels(tracks[caption])
        pen.line(track, colour, width=2)
        pen.ellipse(_box_round(track[-1], 10), colour)
        pen.text((10, height + _LINE * row + 2), caption, colour, font)
    for feeder in pixels(feeders):
        pen.ellipse(_box_round(feeder, 18), outline=_FEEDER, width=5)
    pen.text((10, height + _LINE * len(tracks) + 2), "feeders", _FEEDER, font)
    return picture


def _box_round(centre: Place, radius: float) -> tuple[float, float, float, float]:
    return centre[0] - radius, centre[1] - radius, centre[0] + radius, centre[1] + radius
