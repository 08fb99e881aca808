import pytest

import flow
from flow_components.drivers.pacing import paced, schedule


@pytest.mark.parametrize(
    ("stamps", "due"),
    [
        pytest.param([], [], id="nothing"),
        pytest.param([1, 2, 1.5, 3, 50], [1, 2, 1.5, 3, 50], id="jitter and a pause"),
        pytest.param([1, 2, 1e9, 1e9, 3, 4], [1, 2, 2, 2, 3, 4], id="a wild scan"),
        pytest.param([1, 2, 40, 3, 4], [1, 2, 2, 3, 4], id="a stray within the gap"),
        pytest.param([500, 0, 501], [500, 500, 501], id="a stray in the past"),
        pytest.param([0, 0, 900, 901, 902], [900, 900, 900, 901, 902], id="a wild first stamp"),
        pytest.param([1, 2, 3, 1e9, 1e9 + 1], [1, 2, 3, 3, 4], id="the clock is set"),
        pytest.param([90, 91, 92, 5, 6], [90, 91, 92, 92, 93], id="the clock starts again"),
    ],
)
def test_messages_are_due_at_their_stamps_unless_those_leap(stamps, due):
    planned = list(schedule([flow.Message(stamp=stamp) for stamp in stamps], max_gap=60))
    assert [time for time, _ in planned] == due
    assert [message.stamp for _, message in planned] == stamps


@pytest.mark.parametrize(
    ("now", "due"),
    [
        pytest.param(1000, [1000, 1001, 1003], id="it has set the clock"),
        pytest.param(990, [995, 996, 998], id="one that was made with it has"),
        pytest.param(0, [0, 1, 3], id="an older one has"),
        pytest.param(2e9, [2e9, 2e9 + 1, 2e9 + 3], id="another host has"),
    ],
)
def test_a_recording_plays_at_its_speed_whoever_set_the_clock(now, due):
    messages = [flow.Message(stamp=stamp) for stamp in (1000, 1002, 1006)]
    assert [time for time, _ in paced(messages, 60, now, speed=2)] == due
