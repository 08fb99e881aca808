"""A guess that owes nothing to the poses given: chordal relaxation (Martinec and Pajdla 2007).

Local minima of a pose graph come from its rotations. Without the demand that they be rotation
matrices, finding them is a linear problem with one minimum. With them known, so are the positions.
"""

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.mapping.pose_graph.normal_equations import NormalEquations
from flow_components.mapping.pose_graph.spaces import Space


def chordal_guess(
    space: Space,
    equations: NormalEquations,
    poses: Floats,
    edges: NDArray[np.intp],
    measurements: Floats,
    information: Floats,
) -> Floats:
    """Poses that fit the edges roughly. Of `poses`, only the fixed ones have a say."""
    n = space.axes
    first, second = edges.T
    identity = np.broadcast_to(np.eye(n), (len(edges), n, n))

    # Each row of a rotation matrix obeys `second = first @ measured`: one problem for each row.
    undo, rows = space.rotations(measurements).mT, space.rotations(poses).mT
    certainty = np.trace(information[:, n:, n:], axis1=1, axis2=2)
    rows = rows + equations.solve(
        np.concatenate([-undo, identity], axis=2),
        certainty[:, None, None] * identity,
        rows[second] - undo @ rows[first],
    )
    guess = space.poses(poses[:, :n], rows.mT)

    ends = guess[first], guess[second], measurements
    by_position = space.jacobians(*ends)[:, :n, space.freedoms : space.freedoms + n]
    guess[:, :n] += equations.solve(
        np.concatenate([-by_position, by_position], axis=2),
        information[:, :n, :n],
        space.errors(*ends)[:, :n, None],
    )[:, :, 0]
    return guess
