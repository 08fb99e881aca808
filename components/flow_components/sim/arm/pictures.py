"""The components that draw what a simulated arm did."""

from collections import deque
from math import hypot
from typing import TYPE_CHECKING

import numpy as np

import flow
from flow_components.arrays import Floats
from flow_components.manipulation.messages import Wrench
from flow_components.sim.arm.rendering import render
from flow_components.sim.arm.solids import ArmTruth
from flow_components.vision.pinhole import ideal_calibration, optical_mount, project

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageDraw import ImageDraw

_SIDE = 560  # pixels, of each panel
_MOST_POINTS = 100_000
_SHOWN_HEIGHT, _SHOWN_RADIUS = 0.012, 0.05  # metres from the hole, within which the peg is plotted
_CAMERA = ideal_calibration(_SIDE, _SIDE, 0.72)
_VIEW = optical_mount(1.55, -0.45, 1.15, tilt=0.6, pan=2.8)
_LIGHT = np.array([-0.35, -0.6, -0.72])  # in the camera's frame
_COLOURS = {
    "table": (226, 219, 204),
    "bin": (60, 170, 140),
    "obstacle": (150, 150, 160),
    "object": (235, 110, 30),
    "hole": (0, 0, 0),
}
_ARM, _TRAIL, _FORCE = (110, 165, 225), "#b0206a", "#0072b2"


class PickPicture(flow.Component):
    """Draw the first grasp and the end, with the tool's trail, as pick.png when the run ends."""

    truth = flow.Input(ArmTruth)
    """From the simulator."""

    def start(self) -> None:
        self._first: ArmTruth | None = None
        self._trail: deque[Floats] = deque(maxlen=_MOST_POINTS)

    @flow.on(truth)
    def note(self, truth: ArmTruth) -> None:
        if self._first is None or (truth.is_holding and not self._first.is_holding):
            self._first = truth
        self._trail.append(truth.tool.position)

    def stop(self) -> None:
        if self._first is None or self.truth.latest is None:
            return
        picture, pen = _canvas(2)
        picture.paste(_scene(self._first))
        picture.paste(_scene(self.truth.latest, np.array(self._trail)), (_SIDE, 0))
        _label(pen, 0, "The grasp" if self._first.is_holding else "The start: nothing was held")
        _label(pen, 1, "The end, and the way that the tool went")
        picture.save(self.out / "pick.png")


class PegPicture(flow.Component):
    """Draw the arm, the search, and the force and height, as peg.png when the run ends."""

    truth = flow.Input(ArmTruth)
    """From the simulator."""
    wrench = flow.Input(Wrench, keep="latest")
    """The force sensor."""

    def start(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_MOST_POINTS)

    @flow.on(truth)
    def note(self, truth: ArmTruth) -> None:
        hole = truth.solids[-1]
        x, y, z = truth.tool.position - hole.pose.position - [0, 0, hole.size[2] / 2]
        if self.wrench.latest and z < _SHOWN_HEIGHT and hypot(x, y) < _SHOWN_RADIUS:
            self._rows.append(
                (truth.stamp, 1000 * x, 1000 * y, 1000 * z, self.wrench.latest.force[2])
            )

    def stop(self) -> None:
        if self.truth.latest is None:
            return
        picture, pen = _canvas(3)
        picture.paste(_scene(self.truth.latest))
        _label(pen, 0, "The end")
        if len(self._rows) > 1:
            rows = np.array(self._rows)
            self._draw_search(pen, rows[:, 1:3])
            self._plot(pen, rows[:, 0], rows[:, 3], 0, "Height of the peg's end, mm", _TRAIL)
            self._plot(pen, rows[:, 0], rows[:, 4], _SIDE // 2, "Upward force as read, N", _FORCE)
        picture.save(self.out / "peg.png")

    def _draw_search(self, pen: "ImageDraw", places: Floats) -> None:
        scale = 0.42 * _SIDE / max(np.abs(places).max(), 1.0)
        x, y = 1.5 * _SIDE, 0.5 * _SIDE
        pen.line((places * [scale, -scale] + [x, y]).ravel().tolist(), _TRAIL, 2)
        pen.line([x - 8, y, x + 8, y], "black", 2)
        pen.line([x, y - 8, x, y + 8], "black", 2)
        pen.line([_SIDE + 20, _SIDE - 20, _SIDE + 20 + scale, _SIDE - 20], "black", 2)
        pen.text((_SIDE + 20, _SIDE - 42), "1 mm", "black", font_size=15)
        _label(pen, 1, "The peg's centre from above; + is the hole's")

    def _plot(
        self, pen: "ImageDraw", times: Floats, values: Floats, top: int, title: str, colour: str
    ) -> None:
        left, right, high, low = 2 * _SIDE + 50, 3 * _SIDE - 15, top + 40, top + _SIDE // 2 - 25
        across = np.interp(times, [times[0], times[-1]], [left, right])
        down = np.interp(values, [values.min(), values.max()], [low, high])
        pen.rectangle([left, high, right, low], outline="grey")
        pen.line(np.column_stack([across, down]).ravel().tolist(), colour, 2)
        pen.text((left, top + 12), title, "black", font_size=17)
        for value, y in ((values.max(), high), (values.min(), low)):
            pen.text((left - 5, y), f"{value:.1f}", "black", anchor="rm", font_size=14)
        pen.text((right, low + 4), f"{np.ptp(times):.1f} s", "black", anchor="ra", font_size=14)


def _canvas(panels: int) -> tuple["Image", "ImageDraw"]:
    from PIL import Image, ImageDraw

    picture = Image.new("RGB", (panels * _SIDE, _SIDE), "white")
    return picture, ImageDraw.Draw(picture)


def _label(pen: "ImageDraw", panel: int, text: str) -> None:
    pen.text((panel * _SIDE + 12, 12), text, "black", font_size=17)


def _scene(truth: ArmTruth, trail: Floats | None = None) -> "Image":
    from PIL import Image, ImageDraw

    depth, shown = render(_CAMERA, _VIEW, truth.solids, truth.arm.astype(np.float64))
    depth = np.minimum(depth, 10)
    # The normal of a surface follows from the slopes of its depth.
    down, across = (slope * _CAMERA.fx / depth for slope in np.gradient(depth))
    lit = (across * _LIGHT[0] + down * _LIGHT[1] - _LIGHT[2]) / np.sqrt(across**2 + down**2 + 1)
    shade = np.where(shown < 0, 1, 0.5 + 0.5 * np.clip(lit, 0, 1))
    colours = [_COLOURS[solid.role] for solid in truth.solids] + [_ARM] * len(truth.arm)
    pixels = np.array([*colours, (255, 255, 255)])[shown] * shade[..., None]
    scene = Image.fromarray(pixels.astype(np.uint8))
    if trail is not None:
        places = project(_CAMERA, _VIEW.inverse().apply(trail))
        places = places[np.isfinite(places[:, 0])]
        ImageDraw.Draw(scene).line(places.ravel().tolist(), _TRAIL, 2)
    return scene
