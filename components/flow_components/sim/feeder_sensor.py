"""The component that tells a robot what it can sense of a game of Ratslife."""

from math import atan2, hypot
from pathlib import Path

import flow
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import EmergencyStop, PoseEstimate
from flow_components.ratslife import RatSenses
from flow_components.sim.messages import Standings
from flow_components.sim.settings import Size, Spread
from flow_components.sim.worlds import load_world


class FeederSensor(flow.Component):
    """One robot's battery gauge, and its all-round view of the feeders that walls do not hide."""

    name: str
    """The name of the robot's simulator."""
    world: Path = Path("maze")
    """The simulator's."""
    range_max: Size = 12.0
    """Metres."""
    range_noise: Spread = 0.03
    """The spread of a range, in metres."""
    bearing_noise: Spread = 0.01
    """The spread of a bearing, in radians."""

    truth = flow.Input(PoseEstimate)
    """The simulator's true pose."""
    standings = flow.Input(Standings, keep="latest")
    """From `Feeders`."""
    senses = flow.Output(RatSenses)
    """One for each true pose, with the feeders from right to left."""
    flat = flow.Output(EmergencyStop, latch=True)
    """Stops the base for good when the energy has run out."""

    def start(self) -> None:
        from flow_components.sim.scene import Scene  # late, since it loads numba

        self._scene = Scene(load_world(self.world, self.read, self.log.warning).grid)
        self._scene.is_in_sight(Pose2(), (1.0, 0.0))  # compiles the kernel
        self._is_flat = False

    @flow.on(truth)
    def sense(self, truth: PoseEstimate) -> None:
        game = self.standings.latest
        if game is None or self.name not in game.names or self._is_flat:
            return
        seen = []
        for place, ready in zip(game.feeders, game.ready, strict=True):
            x, y, _ = truth.pose.between(Pose2(*place))
            if hypot(x, y) <= self.range_max and self._scene.is_in_sight(truth.pose, place):
                bearing = wrap_angle(self.rng.normal(atan2(y, x), self.bearing_noise))
                seen.append((bearing, abs(self.rng.normal(hypot(x, y), self.range_noise)), ready))
        bearings, ranges, meals = zip(*sorted(seen), strict=True) if seen else ((), (), ())
        energy = game.energies[game.names.index(self.name)]
        self.senses.send(
            RatSenses(
                stamp=truth.stamp, energy=energy, ranges=ranges, bearings=bearings, ready=meals
            )
        )
        if not energy:
            self._is_flat = True
            self.flat.send(EmergencyStop(stamp=self.now))
