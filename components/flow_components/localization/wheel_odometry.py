"""Dead reckoning from wheels, with its covariance (Siegwart and Nourbakhsh, section 5.2.4)."""

from collections.abc import Iterable
from math import cos, sin

import numpy as np
from numpy.typing import NDArray

from flow_components.control.drive_models import Twist
from flow_components.geometry import Pose2, wrap_angle
from flow_components.geometry.planar import sinc


class DeadReckoning:
    """A pose that moves along arcs, with its covariance to first order. It suits any drive."""

    def __init__(self) -> None:
        self.pose = Pose2()
        # The upper triangle, as plain floats: at this size they are much quicker than arrays.
        self._spread = (0.0,) * 6

    @property
    def covariance(self) -> NDArray[np.float64]:
        xx, xy, xh, yy, yh, hh = self._spread
        return np.array(((xx, xy, xh), (xy, yy, yh), (xh, yh, hh)))

    def advance(self, motion: Twist, errors: Iterable[Twist]) -> None:
        """`errors` are one standard deviation of each of the motion's independent errors."""
        forward, left, turn = motion
        x, y, heading = self.pose
        # The step is (forward, left), turned to the heading half way and shrunk from arc to chord.
        half = turn / 2
        c, s, shrink = cos(heading + half), sin(heading + half), sinc(half)
        arc_x, arc_y = c * forward - s * left, s * forward + c * left
        dx, dy = shrink * arc_x, shrink * arc_y
        self.pose = Pose2(x + dx, y + dy, wrap_angle(heading + turn))

        # An error in the heading so far swings this step round its start.
        xx, xy, xh, yy, yh, hh = self._spread
        xx += dy * (dy * hh - 2 * xh)
        xy += dx * xh - dy * yh - dx * dy * hh
        yy += dx * (dx * hh + 2 * yh)
        xh -= dy * hh
        yh += dx * hh

        shrink_slope = (cos(half) - shrink) / turn if abs(turn) > 1e-4 else -turn / 12
        x_by_turn, y_by_turn = shrink_slope * arc_x - dy / 2, shrink_slope * arc_y + dx / 2
        for ahead, aside, eh in errors:
            ex = shrink * (c * ahead - s * aside) + x_by_turn * eh
            ey = shrink * (s * ahead + c * aside) + y_by_turn * eh
            xx, xy, xh = xx + ex * ex, xy + ex * ey, xh + ex * eh
            yy, yh, hh = yy + ey * ey, yh + ey * eh, hh + eh * eh
        self._spread = xx, xy, xh, yy, yh, hh
