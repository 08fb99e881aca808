"""The reflex that takes a robot to a feeder in plain sight."""

import cmath
from math import inf

import flow
from flow_components.control.free_travel import Points, free_travel
from flow_components.control.motion_limits import Twist
from flow_components.ratslife.messages import RatSenses
from flow_components.reactive.behavior import ScanBehavior, head_for

# Metres at each side of the body. With one margin for both, a way that only just clears a corner
# would be taken and dropped again for ever.
_TO_SET_OFF, _TO_GO_ON = 0.08, 0.035
_NEAR_ENOUGH = 0.15  # metres from a feeder
_LOOK_AHEAD = 0.3  # metres


class FeederSeeker(ScanBehavior):
    """Drive to the nearest ready feeder to which a straight way is open, or ask for nothing."""

    senses = flow.Input(RatSenses, keep="latest")
    """The feeders in sight."""

    def start(self) -> None:
        super().start()
        self._margin = _TO_SET_OFF

    def _meals(self) -> list[tuple[float, float]]:
        senses = self.senses.latest
        if senses is None or not self.now - senses.stamp <= self.hold:
            return []
        seen = zip(senses.ranges, senses.bearings, senses.ready, strict=True)
        return sorted((far, at) for far, at, ready in seen if ready and abs(far + at) < inf)

    def _reach(self) -> float:
        return self.radius + max((metres for metres, _ in self._meals()), default=0.0)

    def _steer(self, points: Points) -> Twist | None:
        for metres, bearing in self._meals():
            way = cmath.rect(1.0, bearing)
            room = free_travel(points, (way.real, way.imag, 0.0), self.radius + self._margin)
            if room > max(metres - _NEAR_ENOUGH, 0.0):
                self._margin = _TO_GO_ON
                return head_for(bearing, _LOOK_AHEAD, self.speed, self.max_turn_rate)
        self._margin = _TO_SET_OFF
        return None
