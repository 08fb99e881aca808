"""The limits on a map's size, and on how much of it is sent."""

CELLS_A_PERIOD = 1_000_000
"""A mapper sends no more on average, or copying a big map would cost far more than drawing it."""


class MapLimitError(ValueError):
    """A reading cannot be drawn, and the map is as it was."""
