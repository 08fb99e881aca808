import pytest

from flow_components.geometry import Pose2
from flow_components.localization.odometry_history import OdometryHistory
from flow_components.messages import Odometry


def test_odometry_is_matched_by_stamp_where_stamps_run_backwards():
    history = OdometryHistory()
    for x, stamp in enumerate([1.0, 1.2, 1.9, 1.1, 1.3]):
        history.add(Odometry(stamp=stamp, pose=Pose2(x)))
    xs = [history.at(stamp).x for stamp in (1.2, 1.9, 1.1, 1.25)]
    assert xs == pytest.approx([1, 2, 3, 3.75])
    assert history.at(2.0) is None
