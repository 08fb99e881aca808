"""The component that lets a network's output drive the base."""

import numpy as np

import flow
from flow_components.control.motion_limits import Twist
from flow_components.learning.messages import Vector
from flow_components.reactive.behavior import Behavior


class VectorCommand(Behavior):
    """Take each vector as a speed and a turn rate, within limits. One that is stale stops."""

    vector = flow.Input(Vector, keep="latest")
    """Metres a second and radians a second, with the stamp of the reading that they answer."""

    @flow.on(vector)
    def obey(self, vector: Vector) -> None:
        values, twist = vector.values.ravel(), None
        if len(values) != 2:
            self.fail(f"a command is a speed and a turn rate, not {len(values)} numbers")
        elif np.isfinite(values).all():
            speed, turn_rate = values.tolist()
            twist = Twist(min(max(speed, -self.speed), self.speed), turn_rate)
        self._answer(vector.stamp, twist)
