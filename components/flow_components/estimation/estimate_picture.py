"""A plan view of tracks and landmarks."""

import math
import os
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from flow_components.estimation.kalman import Floats

_SIDE = 1200  # pixels
_MARGIN = 40
_LEGEND_HEIGHT = 28
_SMOOTHING = 2  # Pillow draws hard edges, so it draws this much larger and then shrinks


class Layer(NamedTuple):
    name: str
    colour: str
    style: Literal["line", "dots", "crosses", "rings"]
    points: Floats
    """A row of x and y for each; for rings, a row of such rows."""


def three_sigma_rings(centres: Floats, covariances: Floats) -> Floats:
    angles = np.linspace(0, math.tau, 37)
    variances, axes = np.linalg.eigh(covariances)
    circle = np.array([np.cos(angles), np.sin(angles)])
    rings = 3 * (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ circle
    return np.asarray(centres[:, None] + rings.transpose(0, 2, 1))


def draw(layers: Sequence[Layer], file: os.PathLike[str]) -> None:
    """On a grid whose spacing the legend gives. At least one layer must hold a point."""
    layers = [layer for layer in layers if layer.points.size]
    shown = np.concatenate([layer.points for layer in layers if layer.style != "rings"])
    low, span = shown.min(axis=0), np.ptp(shown, axis=0)
    scale = (_SIDE - 2 * _MARGIN) / max(span.max(), 1.0)
    size = np.maximum(span * scale + 2 * _MARGIN, (_SIDE * 3 // 4, 0)).astype(int)
    corner = low - (size / scale - span) / 2
    width, height = (size * _SMOOTHING).tolist()

    def pixels(points: Floats) -> list[tuple[float, float]]:
        places = ((points - corner) * scale * _SMOOTHING).clip(-10 * width, 10 * width)
        return [(x, height - y) for x, y in places.tolist()]

    plan = Image.new("RGB", (width, height), "white")
    pen = ImageDraw.Draw(plan)
    spacing = 10 ** math.floor(math.log10(_SIDE / scale / 3))
    for step in range(math.ceil(_SIDE / scale / spacing) + 1):
        [(x, y)] = pixels((np.ceil(corner[None] / spacing) + step) * spacing)
        pen.line((x, 0, x, height), "#e6e6e6", _SMOOTHING)
        pen.line((0, y, width, y), "#e6e6e6", _SMOOTHING)
    for _, colour, style, points in layers:
        if style == "rings":
            for ring in points:
                pen.line(pixels(ring), colour, _SMOOTHING)
        elif style == "line":
            pen.line(pixels(points), colour, 2 * _SMOOTHING)
        else:
            for x, y in pixels(points):
                if style == "dots":
                    pen.ellipse((x - 6, y - 6, x + 6, y + 6), colour)
                else:
                    pen.line((x - 14, y, x + 14, y), colour, 3)
                    pen.line((x, y - 14, x, y + 14), colour, 3)

    picture = Image.new("RGB", (int(size[0]), int(size[1]) + _LEGEND_HEIGHT), "white")
    picture.paste(plan.reduce(_SMOOTHING))
    pen, font, left = ImageDraw.Draw(picture), ImageFont.load_default(15), 10.0
    for name, colour in [*(layer[:2] for layer in layers), (f"grid: {spacing:g} m", "#666666")]:
        pen.text((left, int(size[1]) + 5), name, colour, font)
        left += pen.textlength(name, font) + 20
    picture.save(os.fspath(file), compress_level=3)
