"""What a player of Ratslife can sense of the game."""

import flow


class RatSenses(flow.Message):
    """A robot's energy, and the feeders that it has in sight. It cannot tell which is which."""

    energy: float
    """Seconds that it has left."""
    ranges: tuple[float, ...]
    bearings: tuple[float, ...]
    """Counter-clockwise from ahead."""
    ready: tuple[bool, ...]
    """Whether each has a meal."""
