"""What the components share that correct a pose by the ranges and bearings of landmarks."""

import math
from typing import Annotated

from msgspec.structs import replace

import flow
from flow_components.estimation.messages import SensorNoise
from flow_components.estimation.odometry_filter import OdometryFilter, Probability, Sigma
from flow_components.messages import RangeBearings


class LandmarkFilter(OdometryFilter):
    """A subclass is given each sound set of sightings in `_observe`."""

    position_noise: Sigma | None = None
    """The standard deviation of odometry's position after a metre (m). Null: `noise`, or 0.1."""
    heading_noise: Sigma | None = None
    """That of odometry's heading after a metre or a radian (rad). Null: `noise`, or 0.1."""
    range_noise: Sigma | None = None
    """That of a range near by (m). Null: `noise`, or 0.05."""
    range_noise_per_metre: Annotated[float, flow.Bounds(ge=0, le=1)] | None = None
    """What each metre of range adds to that (m). Null: `noise`, or 0.02."""
    bearing_noise: Sigma | None = None
    """That of a bearing (rad). Null: `noise`, or 0.03."""
    gate: Probability = 0.999
    """The share of sound sightings that pass the Mahalanobis gate."""
    use_ids: bool = True
    """False treats every sighting as if the sensor could not tell which landmark it is."""

    landmarks = flow.Input(RangeBearings)
    """Sightings, with the sensor's mount. They may come up to 10 s late."""
    noise = flow.Input(SensorNoise, keep="latest", optional=True)
    """The sensors' own figures, for the noise parameters that are null."""

    def start(self) -> None:
        super().start()
        self.take_noise(SensorNoise(stamp=self.now))

    def _observe(self, seen: RangeBearings) -> None:
        raise NotImplementedError

    @flow.on(noise)
    def take_noise(self, told: SensorNoise) -> None:
        names = [name for name in told.__struct_fields__ if name != "stamp"]
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        noise = replace(told, **given)
        is_finite = all(0 <= getattr(noise, name) < math.inf for name in names)
        if is_finite and noise.range_noise and noise.bearing_noise:
            self._noise = noise
        else:
            self.log.warning("noise is ignored: its figures must be finite and above zero")

    @flow.on(landmarks)
    def sight(self, seen: RangeBearings) -> None:
        if not len(seen.ranges) == len(seen.bearings) == len(seen.ids):
            self._warn_once("sightings are ignored unless each has a range, a bearing and an id")
        elif not math.isfinite(sum(seen.mount)):
            self._warn_once("sightings whose mount holds NaN or infinity are ignored")
        elif (base := self._base_at(seen.stamp)) is not None:
            ids = seen.ids if self.use_ids else (-1,) * len(seen.ids)
            self._catch_up()
            self._observe(replace(seen, ids=ids, mount=base.compose(seen.mount)))
            self._send_pose(seen.stamp, base)

    def _odometry_noise(self) -> tuple[float, float]:
        return self._noise.position_noise, self._noise.heading_noise
