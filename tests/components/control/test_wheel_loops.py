from math import inf, nan, tau

import pytest

from flow_components.control.wheel_loops import WheelSpeedLoops
from flow_components.messages import EncoderCounts, WheelSpeeds


@pytest.fixture
def loops(flow_harness):
    """One count is a tenth of a millimetre."""
    return flow_harness(WheelSpeedLoops, wheel_radius=1 / tau, counts_per_turn=10_000)


def drive(loops, target, seconds, valid_until=100.0, strength=0.5):
    """Motors weaker and slower than the feed-forward assumes, with 16-bit counters."""
    loops.feed("target", WheelSpeeds(stamp=0, speeds=target, valid_until=valid_until))
    speeds, metres = [0.0, 0.0], [6.5, 0.0]
    for _ in range(round(seconds / 0.02)):
        counts = tuple(round(m * 10_000) % 2**16 for m in metres)
        loops.feed("encoders", EncoderCounts(stamp=loops.now, counts=counts, modulus=2**16))
        sent = loops.sent("efforts")
        for wheel, effort in enumerate(sent[-1].efforts if sent else ()):
            speeds[wheel] += (strength * effort - speeds[wheel]) * 0.1
            metres[wheel] += speeds[wheel] * 0.02
        loops.advance(0.02)
    return speeds


def test_the_loops_hold_their_speeds_on_a_motor_they_were_not_tuned_for(loops):
    assert drive(loops, (0.3, -0.2), 4) == pytest.approx([0.3, -0.2], abs=0.003)
    terms = loops.sent("terms")
    assert terms[-1].output == pytest.approx((0.6, -0.4), abs=0.02)
    assert len(terms) == 40


def test_efforts_expire_with_the_target_or_when_the_encoders_go_quiet(loops):
    drive(loops, (9.0, 9.0), 1, valid_until=0.5)
    *running, last = loops.sent("efforts")
    assert all(m.valid_until == min(0.5, m.stamp + 0.25) for m in running)
    assert {m.efforts for m in running} == {(1.0, 1.0)}
    assert last.efforts == (0, 0)
    assert last.stamp < 0.53


@pytest.mark.parametrize(
    ("target", "valid_until"), [((nan, 0.1), 9), ((1e308, 0.1), 9), ((1, 1), nan), ((1, 1), inf)]
)
def test_a_broken_target_gives_no_effort(loops, target, valid_until):
    drive(loops, target, 0.2, valid_until)
    assert [(m.efforts, m.valid_until) for m in loops.sent("efforts")] == [((0, 0), 0)]


def test_an_encoder_wired_backwards_ends_the_run(loops):
    drive(loops, (0.3, 0.3), 2, strength=-0.5)
    assert "wheel 0 keeps turning against" in loops.failure
    assert loops.sent("efforts")[-1].efforts == (0, 0)


def test_an_encoder_that_stops_counting_ends_the_run(loops):
    drive(loops, (0.0, 0.6), 3, strength=0.0)
    *running, last = loops.sent("efforts")
    assert "wheel 1 gives no count at full effort" in loops.failure
    assert (running[-1].efforts, last.efforts) == ((0, 1), (0, 0))
    assert last.stamp == pytest.approx(2.0, abs=0.05)


def test_coarse_encoders_that_count_in_turn_are_no_stall(loops):
    loops.feed("target", WheelSpeeds(stamp=0, speeds=(9.0, 9.0), valid_until=100.0))
    for step in range(250):
        counts = (step // 20, (step + 10) // 20)
        loops.feed("encoders", EncoderCounts(stamp=loops.now, counts=counts, modulus=2**16))
        loops.advance(0.02)
    assert (loops.failure, loops.sent("efforts")[-1].efforts) == (None, (1, 1))
