import math

import pytest

import flow
from flow_components.formats.victoria_park import read_victoria_park

STEP = "ODOMETRY {} {} {} 0 {} 1 0 0 1 0 1\n"


def test_steps_add_up_and_trees_become_ranges_and_bearings(tmp_path):
    text = STEP.format(0, 1, 1, math.pi / 2) + "LANDMARK 1 2 3 4 1 0 1\n" + STEP.format(1, 3, 2, 0)
    (tmp_path / "park.txt").write_text(text)
    log = read_victoria_park(tmp_path / "park.txt")
    assert log.odometry[-1].pose == pytest.approx((1, 2, math.pi / 2))
    [seen] = log.sightings
    assert (seen.stamp, seen.ids, seen.ranges) == (log.odometry[1].stamp, (2,), (5,))
    assert seen.bearings == pytest.approx([math.atan2(4, 3)])


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("FLASER 1", ":2: 'FLASER' is neither"),
        ("LANDMARK 1 2 3", ":2: LANDMARK has 3 numbers"),
        ("LANDMARK 1 2 nan 4 1 0 1", ":2: 'nan' is not a finite"),
        ("LANDMARK 9 2 3 4 1 0 1", ":2: no ODOMETRY line above leads to pose 9"),
        (STEP.format(0, 5, 1, 0), ":2: this step does not lead from the last pose"),
        ("", ": there is no LANDMARK line"),
    ],
)
def test_faults_name_the_line(tmp_path, line, fault):
    (tmp_path / "park.txt").write_text(STEP.format(0, 1, 1, 0) + line)
    with pytest.raises(flow.InputError, match=f"park.txt{fault}"):
        read_victoria_park(tmp_path / "park.txt")
