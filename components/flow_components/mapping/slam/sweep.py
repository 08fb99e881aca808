"""Undo the bend in a spinning lidar's scan, which comes from turning while it sweeps."""

import math

from msgspec.structs import replace

from flow_components.arrays import Floats
from flow_components.mapping.slam.icp import Match, match_icp
from flow_components.mapping.slam.submap import Submap, scan_cloud
from flow_components.messages import Scan

_LEAST_TURN = 0.02  # radians between scans
_DECISIVE = 1.0  # a lead in summed scores, after which the other orders are not tried again


def sees_all_round(scan: Scan) -> bool:
    return abs(scan.angle_step) * len(scan.ranges) > 1.75 * math.pi


def straightened(scan: Scan, turn: float) -> Scan:
    """As from the middle of a sweep, in which the base turned by `turn` from first beam to last."""
    step = scan.angle_step + turn / len(scan.ranges)
    return replace(scan, angle_min=scan.angle_min - turn / 2, angle_step=step)


class Sweep:
    """Scans do not say in which order their beams were taken, so it is learnt from the fits."""

    def __init__(self, max_range: float) -> None:
        self._max_range = max_range
        self._scores = {0: 0.0, 1: 0.0, -1: 0.0}  # all at once, first to last, last to first

    def refit(
        self, scan: Scan, match: Match, turn: float, submap: Submap, prior: Floats
    ) -> tuple[Scan, Match]:
        """Straighten a matched scan, which came `turn` radians after the one before."""
        if abs(turn) < _LEAST_TURN or not sees_all_round(scan):
            return scan, match
        lead = max(self._scores.values())
        self._scores = {o: score for o, score in self._scores.items() if score > lead - _DECISIVE}
        fitted = {0: (scan, match)}
        for order in self._scores:
            if order:
                straight = straightened(scan, order * turn)
                cloud = scan_cloud(straight, self._max_range)
                fitted[order] = straight, match_icp(cloud, submap, match.pose, prior)
            self._scores[order] += fitted[order][1].score
        return fitted[max(self._scores, key=self._scores.__getitem__)]
