import random

import pytest

from flow.net.clock_sync import ClockSync
from flow.runtime.clock import Clock


@pytest.mark.parametrize("seed", range(20))
def test_the_offset_is_found_within_5_ms_under_20_ms_of_jitter_each_way(seed):
    delay, sync, sent, offset = random.Random(seed), ClockSync(), 0.0, 3 * 86400.0
    while not sync.is_settled:
        there, back = (0.03 + delay.uniform(-0.02, 0.02) for _ in range(2))
        sync.add(sent, sent + there + offset, sent + there + back)
        sent += 0.02
    assert sync.offset == pytest.approx(offset, abs=0.005)


def test_a_clock_that_is_ahead_slews_back_without_ever_going_back(monkeypatch):
    moment = [100.0]
    monkeypatch.setattr("time.monotonic", lambda: moment[0])
    sync, clock, readings = ClockSync(), Clock(0.0), []
    sync.add(100.0, 500.0, 100.0)
    sync.step(clock, epoch=1000.03)
    for _ in range(100):
        sync.slew(clock, epoch=1000.0)
        readings.append(clock.now())
        moment[0] += 0.1
    assert readings == sorted(readings)
    assert clock.now() == pytest.approx(1510.0, abs=1e-4)
    assert not sync.is_too_far_to_slew(clock, 1000.0)
    sync.add(110.0, 900.0, 110.0)  # as after this machine's suspend
    assert sync.is_too_far_to_slew(clock, 1000.0)
