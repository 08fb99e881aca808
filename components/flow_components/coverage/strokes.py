"""The lines that a robot drives along to cover a floor. All is in a cost map's rows and columns."""

import math

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Mask
from flow_components.control.path_progress import metres_along
from flow_components.coverage.contours import contours
from flow_components.planning.cost_map import CostMap, under

Stroke = NDArray[np.float64]
"""Places about a cell apart."""


def lanes(drivable: Mask, wanted: Mask, direction: float, spacing: float) -> list[Stroke]:
    """The parts of parallel lines that can be driven and have a wanted cell within half `spacing`.

    `direction` is from the columns' axis. The first line is half a spacing in from the side.
    """
    cells = np.argwhere(wanted) + 0.5
    if not len(cells):
        return []
    along = np.array([math.sin(direction), math.cos(direction)])
    across = np.array([along[1], -along[0]])
    ahead, aside = (cells * along).sum(axis=1), (cells * across).sum(axis=1)
    first = aside.min() - spacing / 2
    lines, steps = np.rint((aside - first) / spacing), np.rint(ahead - ahead.min())
    is_needed = np.zeros((int(lines.max()) + 1, int(steps.max()) + 3), dtype=bool)
    for step in range(3):  # a cell more at each end, which also closes gaps on a slant
        is_needed[lines.astype(np.intp), steps.astype(np.intp) + step] = True
    line, stride = np.nonzero(is_needed)
    places = np.outer(first + line * spacing, across) + np.outer(ahead.min() + stride - 1, along)
    is_kept = under(drivable, places)
    line, stride, places = line[is_kept], stride[is_kept], places[is_kept]
    breaks = np.flatnonzero((np.diff(line) != 0) | (np.diff(stride) != 1)) + 1
    return np.split(places, breaks) if len(places) else []


def lane_direction(costs: CostMap, drivable: Mask, wanted: Mask, spacing: float) -> float:
    """Along most of the walls or across them, whichever takes fewer lanes and so fewer turns."""
    rows, columns = np.nonzero(drivable & (costs.clearance < 2 * costs.least_clearance))
    room = costs.clearance.astype(np.float64)
    slopes = room[rows, columns + 1] - room[rows, columns - 1]
    normals = slopes + 1j * (room[rows + 1, columns] - room[rows - 1, columns])
    # Four times the angle makes walls at right angles agree.
    walls = float(np.angle((normals**4).sum())) / 4
    choices = [walls + quarter * math.pi / 2 for quarter in (0, 1)]
    return min(choices, key=lambda choice: len(lanes(drivable, wanted, choice, spacing)))


def edges(costs: CostMap, clearance: float) -> list[Stroke]:
    """Loops at `clearance` metres from the walls and obstacles, which are on their right."""
    strokes = []
    for loop in contours(costs.clearance, clearance):
        along = metres_along(loop)  # in cells, here
        even = np.linspace(0, along[-1], math.ceil(along[-1]) + 1)
        strokes.append(np.column_stack([np.interp(even, along, axis) for axis in loop.T]))
    return strokes
