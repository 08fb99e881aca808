"""What a robot's light sensors report."""

import cmath
from math import inf

import flow


class Light(flow.Message):
    """One reading of each photocell on the base."""

    levels: tuple[float, ...]
    """1 is a lamp of power 1, a metre away and face on."""
    facings: tuple[float, ...]
    """Where each cell looks, counter-clockwise from ahead."""


def light_vector(light: Light) -> complex | None:
    """Its size is the brightness, and its phase the bearing. None for a faulty reading.

    Both are exact for one lamp and four cosine cells at right angles.
    """
    usable = all(abs(value) < inf for value in (*light.levels, *light.facings))
    if not (usable and 0 < len(light.levels) == len(light.facings)):
        return None
    return sum(map(cmath.rect, light.levels, light.facings), 0j)
