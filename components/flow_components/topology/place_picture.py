"""Draw a place map, with the walls that its signatures show."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from flow_components.geometry import Pose2
from flow_components.topology.messages import PlaceMap
from flow_components.topology.signatures import DIRECTIONS, STEP

_SIDE, _MARGIN = 1200, 30  # pixels
_WALL, _LINK, _PLACE = (110, 110, 110), "#0072b2", "#d52e00"


def draw_places(path: Path, places: PlaceMap) -> None:
    angles = STEP * np.arange(DIRECTIONS)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    walls = np.concatenate(
        [
            Pose2(*pose).apply(rays[np.isfinite(ranges)] * ranges[np.isfinite(ranges), None])
            for pose, ranges in zip(places.poses, places.signatures, strict=True)
        ]
    )
    everything = np.vstack([walls, places.poses[:, :2]])
    low, high = everything.min(axis=0), everything.max(axis=0)
    scale = _SIDE / max((high - low).max(), 5.0)
    corner, flip = np.array([low[0], high[1]]), np.array([scale, -scale])
    width, height = ((high - low) * scale + 2 * _MARGIN).astype(int).tolist()

    pixels = np.full((height, max(width, 400), 3), 255, np.uint8)
    columns, rows = ((walls - corner) * flip + _MARGIN).astype(int).T
    pixels[rows, columns] = _WALL
    picture = Image.fromarray(pixels)
    pen = ImageDraw.Draw(picture)
    dots = ((places.poses[:, :2] - corner) * flip + _MARGIN).tolist()
    for link in places.links:
        pen.line([*dots[link.first], *dots[link.second]], _LINK, width=2)
    for x, y in dots:
        pen.ellipse((x - 3, y - 3, x + 3, y + 3), _PLACE)
    caption = f"{len(dots)} places, {len(places.links)} links; {high[0] - low[0]:.0f} m across"
    pen.text((_MARGIN, 5), caption, "black", ImageFont.load_default(15))
    picture.save(path, compress_level=3)
