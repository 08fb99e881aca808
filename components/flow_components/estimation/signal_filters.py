"""Filters for a single quantity: the median against spikes, and the low-pass against noise."""

import math
from collections import deque
from collections.abc import Callable
from statistics import median_low
from typing import Annotated

from msgspec.structs import replace

import flow
from flow_components.geometry import Pose2
from flow_components.messages import Range, Reading

_MOST_SENSORS = 256


class RunningMedian:
    """The median of the last `window` values, or the lower of the middle two."""

    def __init__(self, window: int) -> None:
        if window < 1:
            raise ValueError(f"the window must hold at least 1 value, not {window}")
        self._values: deque[float] = deque(maxlen=window)

    def add(self, value: float) -> float:
        """The median with this value. A NaN comes back as it is, and leaves no trace."""
        if math.isnan(value):
            return value
        self._values.append(value)
        return median_low(self._values)


class LowPass:
    """A first-order lag, exact for samples at any intervals. It starts at the first value."""

    def __init__(self, cutoff: float) -> None:
        """`cutoff` is in hertz."""
        if not 0 < cutoff < math.inf:
            raise ValueError(f"the cutoff must be finite and above 0, not {cutoff}")
        self._rate = math.tau * cutoff
        self._stamp, self._value = -math.inf, math.inf

    def add(self, stamp: float, value: float) -> float:
        """The output at `stamp`. A NaN comes back as it is, and leaves no trace.

        Infinity has no average with anything, so it passes, and the filter starts again.
        """
        if math.isnan(value) or not math.isfinite(stamp):
            return value
        if math.isinf(value) or math.isinf(self._value):
            self._value = value
        else:
            share = -math.expm1(-self._rate * max(stamp - self._stamp, 0.0))
            self._value += share * (value - self._value)
        self._stamp = stamp
        return self._value


class SignalFilter(flow.Component):
    """A NaN passes through as it is, and leaves no trace in the filter."""

    reading = flow.Input(Reading, optional=True)
    """A single quantity."""
    range = flow.Input(Range, optional=True)
    """Sonars or infrared rangers. Each mount has a filter of its own."""
    filtered = flow.Output(Reading)
    """One for each `reading`, with its stamp."""
    filtered_range = flow.Output(Range)
    """One for each `range`, with its stamp and mount."""

    def start(self) -> None:
        self._filters: dict[Pose2 | None, Callable[[float, float], float]] = {}

    def _new_filter(self) -> Callable[[float, float], float]:
        raise NotImplementedError

    @flow.on(reading)
    def filter_reading(self, reading: Reading) -> None:
        self.filtered.send(replace(reading, value=self._step(None, reading.stamp, reading.value)))

    @flow.on(range)
    def filter_range(self, echo: Range) -> None:
        metres = self._step(echo.mount, echo.stamp, echo.metres)
        self.filtered_range.send(replace(echo, metres=metres))

    def _step(self, sensor: Pose2 | None, stamp: float, value: float) -> float:
        if sensor not in self._filters:
            if len(self._filters) == _MOST_SENSORS:  # as from a sonar on a servo
                del self._filters[next(iter(self._filters))]
            self._filters[sensor] = self._new_filter()
        return self._filters[sensor](stamp, value)


class MedianFilter(SignalFilter):
    """Remove spikes and lost echoes from readings or ranges, and keep their steps sharp."""

    window: Annotated[int, flow.Bounds(ge=1, le=1001)] = 5
    """How many values the median is of. A step comes through half as many values late."""

    def _new_filter(self) -> Callable[[float, float], float]:
        median = RunningMedian(self.window)
        return lambda _stamp, value: median.add(value)


class LowPassFilter(SignalFilter):
    """Smooth readings or ranges with a first-order lag, by their stamps."""

    cutoff: Annotated[float, flow.Bounds(gt=0, le=1e6)] = 1.0
    """The frequency that keeps half its power (Hz). The lag is 1 / (2 pi cutoff) seconds."""

    def _new_filter(self) -> Callable[[float, float], float]:
        return LowPass(self.cutoff).add
