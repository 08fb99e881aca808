"""A picture from above of tracks and places, on a map or on squared paper, with a legend."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid

# Colours that people with any kind of colour blindness can tell apart.
BLUE, RED, PINK, ORANGE, GREEN = "#0072b2", "#d52e00", "#cc3399", "#e69f00", "#009e73"

_SIDE, _NARROWEST = 1200, 800  # pixels
_MARGIN = 0.04  # of the longer side, round what is drawn without a map
_LEGEND_LINE, _LEGEND_GAP = 26, 20  # pixels
_SMOOTHING = 2  # Pillow draws hard edges, so it draws this much larger and then shrinks


class Layer(NamedTuple):
    name: str
    """For the legend, which leaves out a layer with no name or no points."""
    colour: str
    style: Literal["line", "lines", "dots", "circles", "crosses"]
    points: ArrayLike
    """A row of x and y for each. For `lines`, a row of such rows, which may leave the picture."""
    size: float = 3
    """Pixels: the width of a line, or the radius of a mark."""


class _View(NamedTuple):
    corner: Pose2
    """The bottom left of the picture, in the layers' frame."""
    metres: Floats
    """Its width and height."""

    @property
    def scale(self) -> float:
        return _SIDE / float(self.metres.max())

    @property
    def size(self) -> tuple[int, int]:
        width, height = np.maximum(self.metres * self.scale, 1).round().astype(int).tolist()
        return width, height

    def pixels(self, points: ArrayLike) -> list[tuple[float, float]]:
        """In the larger picture."""
        places = self.corner.inverse().apply(_finite(points)) * self.scale
        places[:, 1] = self.size[1] - places[:, 1]
        return [(x, y) for x, y in (places.clip(-10 * _SIDE, 10 * _SIDE) * _SMOOTHING).tolist()]


def draw_plan(
    file: Path, layers: Sequence[Layer], grid: OccupancyGrid | None = None, border: float = math.inf
) -> None:
    """Of a map, it shows `border` metres round the points. With no map, there must be a point."""
    layers = [layer for layer in layers if np.size(layer.points)]
    shown = np.vstack([_finite([]), *(_finite(x.points) for x in layers if x.style != "lines")])
    view, plan = _squared_paper(shown) if grid is None else _part_of_map(grid, shown, border)
    pen = ImageDraw.Draw(plan)
    for layer in layers:
        _draw_layer(pen, view, layer)
    _with_legend(plan.reduce(_SMOOTHING), view, layers).save(file, compress_level=3)


def _finite(points: ArrayLike) -> Floats:
    rows = np.asarray(points, np.float64).reshape(-1, 2)
    return rows[np.isfinite(rows).all(axis=1)]


def _larger(view: _View) -> tuple[int, int]:
    return view.size[0] * _SMOOTHING, view.size[1] * _SMOOTHING


def _round_length(view: _View) -> float:
    """A power of ten, in metres, that is at most a third of the picture."""
    return float(10 ** math.floor(math.log10(view.metres.max() / 3)))


def _squared_paper(shown: Floats) -> tuple[_View, Image.Image]:
    span = np.ptp(shown, axis=0)
    longer = max(float(span.max()), 1.0)
    least = np.array([longer * _NARROWEST / _SIDE, longer if span.max() < longer else 0.0])
    metres = np.maximum(span, least) + 2 * _MARGIN * longer
    low = shown.min(axis=0) - (metres - span) / 2
    view = _View(Pose2(*low.tolist()), metres)
    paper, spacing = Image.new("RGB", _larger(view), "white"), _round_length(view)
    pen, steps = ImageDraw.Draw(paper), np.arange(math.ceil(metres.max() / spacing))[:, None]
    for x, y in view.pixels((np.ceil(low / spacing) + steps) * spacing):
        pen.line((x, 0, x, paper.height), "#e6e6e6", _SMOOTHING)
        pen.line((0, y, paper.width, y), "#e6e6e6", _SMOOTHING)
    return view, paper


def _part_of_map(grid: OccupancyGrid, shown: Floats, border: float) -> tuple[_View, Image.Image]:
    size = np.array(grid.cells.shape[::-1])
    places = grid.origin.inverse().apply(shown) / grid.resolution
    places = places[((places >= 0) & (places <= size)).all(axis=1)]
    low, high = np.zeros_like(size), size
    if len(places):
        low = np.maximum(places.min(axis=0) - border / grid.resolution, 0).astype(int)
        high = np.minimum(places.max(axis=0) + border / grid.resolution + 1, size).astype(int)
    corner = grid.origin.compose(Pose2(*(low * grid.resolution).tolist()))
    view = _View(corner, (high - low) * grid.resolution)
    cells = grid.cells[low[1] : high[1], low[0] : high[0]][::-1]
    greys = Image.fromarray(np.where(cells < 0, 190, 255 - 2.2 * cells).astype(np.uint8))
    return view, greys.resize(_larger(view), Image.Resampling.BOX).convert("RGB")


def _draw_layer(pen: ImageDraw.ImageDraw, view: _View, layer: Layer) -> None:
    _, colour, style, points, _ = layer
    size = layer.size * _SMOOTHING
    if style in ("line", "lines"):
        for line in np.asarray(points) if style == "lines" else [points]:
            pen.line(view.pixels(line), colour, round(size))
        return
    for x, y in view.pixels(points):
        box = x - size, y - size, x + size, y + size
        if style == "dots":
            pen.ellipse(box, colour)
        elif style == "circles":
            pen.ellipse(box, outline=colour, width=round(size / 4))
        else:
            pen.line((x - size, y, x + size, y), colour, 3)
            pen.line((x, y - size, x, y + size), colour, 3)


def _with_legend(plan: Image.Image, view: _View, layers: Sequence[Layer]) -> Image.Image:
    """The layers' names in their colours, in as many lines as they need, and then a scale."""
    font, width, length = (
        ImageFont.load_default(15),
        max(plan.width, _NARROWEST),
        _round_length(view),
    )
    entries = [(layer.name, layer.colour, 0.0) for layer in layers if layer.name]
    entries.append((f"{length:g} m ", "black", length * view.scale))
    placed: list[tuple[float, int, str, str, float]] = []
    left, top = 10.0, plan.height + 5
    for text, colour, bar in entries:
        needed = font.getlength(text) + bar
        if left + needed > width and placed:
            left, top = 10.0, top + _LEGEND_LINE
        placed.append((left, top, text, colour, bar))
        left += needed + _LEGEND_GAP
    picture = Image.new("RGB", (width, top + _LEGEND_LINE), "white")
    picture.paste(plan)
    pen = ImageDraw.Draw(picture)
    for left, top, text, colour, bar in placed:
        pen.text((left, top), text, colour, font)
        if bar:
            begins = left + font.getlength(text)
            pen.line((begins, top + 9, begins + bar, top + 9), colour, 3)
    return picture
