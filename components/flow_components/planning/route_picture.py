"""The component that draws where the robot went."""

import math
import os
from array import array
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

import flow
from flow_components.actions import Destination
from flow_components.messages import OccupancyGrid, Path, PoseEstimate
from flow_components.planning.obstacles import Obstacles

_SIDE = 1200  # pixels, at most
_SPACING = 0.03  # metres between the points that are kept
_LEGEND_HEIGHT = 28
_COLOURS = {
    "first plan": "#e69f00",
    "driven": "#0072b2",
    "unmapped obstacles": "#cc3399",
    "start": "#009e73",
    "goal": "#d52e00",
}


class RoutePicture(flow.Component):
    """Draw the map with the path driven, as route.png in the run's folder, when the run ends."""

    border: Annotated[float, flow.Bounds(ge=0.1, le=1e6)] = 4.0
    """How much of the map round the route is shown (m)."""

    map = flow.Input(OccupancyGrid, keep="latest")
    """The map. The last one is drawn."""
    pose = flow.Input(PoseEstimate)
    """The base's pose on the map."""
    path = flow.Input(Path, optional=True)
    """Plans. The first one is drawn."""
    goal = flow.Input(Destination, keep="latest", optional=True)
    """The goal. The last one is drawn."""
    obstacles = flow.Input(Obstacles, keep="latest", optional=True)
    """Unmapped obstacles, in the map's frame. The last are drawn."""

    def start(self) -> None:
        self._driven = array("d")  # x and y in turn, so that hours of driving take little room
        self._plan: Path | None = None

    @flow.on(pose)
    def extend(self, estimate: PoseEstimate) -> None:
        place = estimate.pose[:2]
        is_new = not self._driven or math.dist(place, self._driven[-2:]) > _SPACING
        if is_new and math.isfinite(sum(place)):
            self._driven.extend(place)

    @flow.on(path)
    def keep_first(self, path: Path) -> None:
        self._plan = self._plan or path

    def stop(self) -> None:
        grid, goal, seen = self.map.latest, self.goal.latest, self.obstacles.latest
        if grid is None or not grid.cells.size:
            self.log.warning("no map arrived, so route.png is not drawn")
            return
        driven = np.reshape(self._driven, (-1, 2))
        layers: list[ArrayLike] = [
            self._plan.poses[:, :2] if self._plan else [],
            driven,
            seen.points if seen else [],
            driven[:1],
            [goal.pose[:2]] if goal else [],
        ]
        _draw(grid, layers, self.border, self.out / "route.png")


def _draw(
    grid: OccupancyGrid, layers: list[ArrayLike], border: float, file: os.PathLike[str]
) -> None:
    """`layers` holds the points on the map for each of `_COLOURS`."""
    from PIL import Image, ImageDraw, ImageFont  # late, so that importing this is quick

    to_grid = grid.origin.inverse()
    places = [to_grid.apply(np.reshape(layer, (-1, 2))) / grid.resolution for layer in layers]
    size = np.array(grid.cells.shape[::-1])
    places = [layer[((layer >= 0) & (layer <= size)).all(axis=1)] for layer in places]
    shown = np.concatenate(places)
    low, high = np.zeros_like(size), size
    if len(shown):
        low = np.maximum(shown.min(axis=0) - border / grid.resolution, 0).astype(int)
        high = np.minimum(shown.max(axis=0) + border / grid.resolution + 1, size).astype(int)
    cells = grid.cells[low[1] : high[1], low[0] : high[0]][::-1]
    greys = np.where(cells < 0, 190, 255 - 2.2 * cells).astype(np.uint8)
    scale = _SIDE / (high - low).max()
    width, height = np.maximum((high - low) * scale, 1).round().astype(int).tolist()
    picture = Image.new("RGB", (max(width, _SIDE * 2 // 3), height + _LEGEND_HEIGHT), "white")
    picture.paste(Image.fromarray(greys).resize((width, height), Image.Resampling.BOX))

    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(15)
    left = 10.0
    for (name, colour), layer in zip(_COLOURS.items(), places, strict=True):
        pixels = [(x, height - y) for x, y in ((layer - low) * scale).tolist()]
        if name in ("first plan", "driven"):
            pen.line(pixels, colour, width=3, joint="curve")
        else:
            dot = 8 if name in ("start", "goal") else 2
            for x, y in pixels:
                pen.ellipse((x - dot, y - dot, x + dot, y + dot), colour)
        if pixels:
            pen.text((left, height + 5), name, colour, font)
            left += pen.textlength(name, font) + 20
    metre = scale / grid.resolution
    pen.line((left + 30, height + 14, left + 30 + metre, height + 14), "black", width=3)
    pen.text((left, height + 5), "1 m", "black", font)
    picture.save(os.fspath(file), compress_level=3)
