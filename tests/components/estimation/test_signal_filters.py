import math

import numpy as np
import pytest
from scipy.signal import medfilt

from flow.testing import Harness
from flow_components.estimation import LowPass, RunningMedian
from flow_components.estimation.signal_filters import LowPassFilter, MedianFilter
from flow_components.geometry import Pose2
from flow_components.messages import Range, Reading


def through(harness, stamps, values):
    for stamp, value in zip(stamps, values, strict=True):
        harness.feed("reading", Reading(stamp=float(stamp), value=float(value)))
    return [reading.value for reading in harness.sent("filtered")]


def test_the_median_matches_scipy():
    values = np.random.default_rng(0).standard_cauchy(50)
    assert through(Harness(MedianFilter), range(50), values)[4:] == list(medfilt(values, 5)[2:-2])


def test_a_step_rises_exponentially_however_it_is_sampled():
    stamps = np.array([0, 0.01, 0.3, 0.31, 0.9])
    rise = through(Harness(LowPassFilter, cutoff=0.5), stamps, [0, 1, 1, 1, 1])
    assert rise == pytest.approx(1 - np.exp(-np.pi * stamps))


@pytest.mark.parametrize("component", [MedianFilter, LowPassFilter])
@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_one_bad_value_does_not_linger(component, bad):
    assert through(Harness(component), range(5), [2, 2, bad, 2, 2])[3:] == [2, 2]


def test_each_sonar_is_filtered_apart():
    median = Harness(MedianFilter, window=3)
    for left, right in [(1.0, 3.0), (1.0, 3.0), (math.inf, 0.1)]:
        median.feed("range", Range(stamp=0.0, metres=left, mount=Pose2(heading=1)))
        median.feed("range", Range(stamp=0.0, metres=right, mount=Pose2(heading=-1)))
    assert [echo.metres for echo in median.sent("filtered_range")] == [1, 3] * 3


def test_the_plain_filters_are_not_spoilt_by_nan():
    median, low_pass = RunningMedian(3), LowPass(cutoff=1.0)
    assert [median.add(value) for value in (5, math.nan, 1, 3)][-1] == 3
    assert [low_pass.add(stamp, value) for stamp, value in enumerate((2, math.nan, 2))][-1] == 2
