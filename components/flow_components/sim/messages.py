"""What the parts of a simulation tell each other. A real robot knows none of it."""

import flow
from flow_components.geometry import Pose2


class RobotBody(flow.Message):
    """Where a simulated robot truly is, for the simulators of the other robots in its world."""

    name: str
    pose: Pose2
    radius: float


class Standings(flow.Message):
    """The truth of a game of Ratslife, which is for the simulated sensors and not for a brain."""

    feeders: tuple[tuple[float, float], ...]
    ready: tuple[bool, ...]
    """Whether each feeder has a meal."""
    names: tuple[str, ...]
    energies: tuple[float, ...]
    """Seconds that each robot has left."""
