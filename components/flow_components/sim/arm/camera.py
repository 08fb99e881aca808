"""The component that stands in for a depth camera above the arm's table."""

from math import inf, pi
from typing import Annotated

import numpy as np

import flow
from flow_components.messages import DepthImage
from flow_components.sim.arm.rendering import render
from flow_components.sim.arm.solids import ArmTruth
from flow_components.sim.settings import Period, Share
from flow_components.vision.pinhole import CameraMount, ideal_calibration

_Pixels = Annotated[int, flow.Bounds(ge=8, le=2048)]


class TabletopCamera(flow.Component):
    """A simulated depth camera that sees the table, what is on it, and the arm."""

    mount: CameraMount = CameraMount(0.42, 0.0, 1.0, tilt=pi / 2)
    """Metres and radians, in the frame of the arm's base. By default it looks straight down."""
    width: _Pixels = 320
    """Pixels."""
    height: _Pixels = 240
    """Pixels."""
    field_of_view: Annotated[float, flow.Bounds(ge=0.05, le=2.8)] = 1.05
    """Radians from side to side."""
    period: Period = 0.5
    """Seconds between images."""
    noise: Annotated[float, flow.Bounds(ge=0, le=0.1)] = 0.001
    """The standard deviation in metres at 1 m. It grows with the square of the depth."""
    dropouts: Share = 0.01
    """The share of pixels with no return."""

    truth = flow.Input(ArmTruth, keep="latest")
    """From the simulator."""
    depth = flow.Output(DepthImage, digest=True)
    """Each has the stamp of the truth that it shows."""

    def start(self) -> None:
        self._calibration = ideal_calibration(self.width, self.height, self.field_of_view)
        self._taken_at = -inf

    @flow.on(truth)
    def expose(self, truth: ArmTruth) -> None:
        if truth.stamp - self._taken_at < self.period - 1e-6:
            return
        self._taken_at, camera, mount = truth.stamp, self._calibration, self.mount.optical()
        metres = render(camera, mount, truth.solids, truth.arm.astype(np.float64))[0]
        seen = np.isfinite(metres) & (self.rng.random(metres.shape) >= self.dropouts)
        true = metres[seen]
        image = np.full(metres.shape, inf, np.float32)
        image[seen] = true + self.noise * true**2 * self.rng.standard_normal(len(true))
        self.depth.send(
            DepthImage(stamp=truth.stamp, metres=image, calibration=camera, mount=mount)
        )
