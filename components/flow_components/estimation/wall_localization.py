"""EKF localization on straight walls (Siegwart and Nourbakhsh, section 5.6).

A line is compared with a wall by how far its two ends lie from it. That says as much as its angle
and distance do, and lets the map's own error be given in metres.
"""

from typing import TYPE_CHECKING

import numpy as np

from flow_components.arrays import Floats
from flow_components.estimation.association import (
    Assignment,
    Pairings,
    best_assignments,
    nearest_within,
    squared_distances,
)
from flow_components.estimation.pose_belief import POSE, PoseBelief, corrected
from flow_components.geometry import Pose2
from flow_components.perception import Lines

if TYPE_CHECKING:
    from flow_components.estimation.wall_map import Walls

_MOST_LINES = 12  # the longest; more would add little, since their errors are not independent
_LONGEST_TURN = 0.8  # radians between a line and its wall
_CLUTTER_COST = 1.5  # a line that the map lacks, as a negative log density over the two offsets
# The map errs alike from scan to scan, so many scans from one spot must not add up to certainty.
_LEAST_MOTION = np.diag([0.005, 0.005, 0.003]) ** 2
_SLIP = np.diag([0.4, 0.25, 0.3]) ** 2
_SLIP_COST = 5.0
_WELL_MATCHED = 0.7  # of the lines' length; with less on walls, a slip is tried


def correct_by_walls(
    belief: PoseBelief, walls: "Walls", lines: Lines, base: Pose2, wall_noise: float, gate: float
) -> tuple[PoseBelief, float]:
    """The corrected belief, and the share of the lines' length that found a wall.

    `base` is where the base was for these lines, in its present frame. Where much is left over,
    the lines are tried again as if the wheels had slipped.
    """
    belief = belief.moved(Pose2(), _LEAST_MOTION)
    lengths = np.linalg.norm(lines.ends[:, 1] - lines.ends[:, 0], axis=1)
    sound = np.flatnonzero(np.isfinite(lengths + lines.covariances.sum(axis=(1, 2))))
    chosen = sound[(-lengths[sound]).argsort(kind="stable")[:_MOST_LINES]]
    if not len(chosen) or not len(walls.centres):
        return belief, 0.0
    angles = lines.polar[chosen, 0]
    tangents = np.column_stack([-np.sin(angles), np.cos(angles)])
    levers = np.ones((len(chosen), 2, 2))
    levers[..., 0] = -(lines.ends[chosen] * tangents[:, None]).sum(axis=2)
    noises = levers @ lines.covariances[chosen] @ levers.transpose(0, 2, 1)
    ends, facings = base.apply(lines.ends[chosen]), angles + base.heading + np.pi

    def match(prior: PoseBelief) -> tuple[Pairings, Assignment]:
        pairings = _pairings(prior, walls, ends, facings, noises, wall_noise, gate)
        unpaired = np.full(len(chosen), _CLUTTER_COST)
        return pairings, best_assignments(prior, pairings, unpaired, gate, exclusive=False)[0]

    def share(pairings: Pairings, rows: list[int]) -> float:
        return float(lengths[chosen[pairings.measurements[rows]]].sum() / lengths[chosen].sum())

    pairings, (cost, rows) = match(belief)
    if share(pairings, rows) < _WELL_MATCHED:
        slipped = belief.moved(Pose2(), _SLIP)
        others, (other_cost, other_rows) = match(slipped)
        if other_rows and other_cost < cost:
            # A slip is too long a step for one linearization, so it is judged from where it leads.
            slipped = slipped._replace(mean=corrected(slipped, *others.stacked(other_rows)).mean)
            others, (other_cost, other_rows) = match(slipped)
            slip = np.array(belief.pose.between(slipped.pose))
            other_cost += float((slip**2 / _SLIP.diagonal()).sum()) / 2
        if other_cost + _SLIP_COST < cost:
            belief, pairings, rows = slipped, others, other_rows
    return corrected(belief, *pairings.stacked(rows)) if rows else belief, share(pairings, rows)


def _pairings(
    belief: PoseBelief,
    walls: "Walls",
    ends: Floats,
    facings: Floats,
    noises: Floats,
    wall_noise: float,
    gate: float,
) -> Pairings:
    """Each line with each wall that faces its way, lies beside it, and passes the gate."""
    pose, covariance = belief.pose, belief.covariance
    placed = pose.apply(ends)
    arms = placed - pose[:2]
    reaches = np.linalg.norm(arms, axis=2).max(axis=1)
    play = 3 * np.sqrt(covariance[0, 0] + covariance[1, 1] + covariance[2, 2] * reaches**2)
    play += 4 * wall_noise
    radii = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / 2 + play
    near = np.flatnonzero(
        np.linalg.norm(walls.centres - pose[:2], axis=1) - walls.half_lengths
        < (reaches + play).max()
    )
    apart = np.linalg.norm(placed.mean(axis=1)[:, None] - walls.centres[near], axis=2)
    directions = np.column_stack([np.cos(facings + pose.heading), np.sin(facings + pose.heading)])
    line, wall = np.nonzero(
        (apart < radii[:, None] + walls.half_lengths[near])
        & (directions @ walls.normals[near].T > np.cos(_LONGEST_TURN))
    )
    wall = near[wall]

    nx, ny = walls.normals[wall, :1], walls.normals[wall, 1:]
    dx, dy = (placed[line] - walls.centres[wall, None]).transpose(2, 0, 1)
    residuals, along = -(nx * dx + ny * dy), nx * dy - ny * dx
    jacobians = np.empty((len(line), 2, 3))
    # The line's own direction is the truer one. A map's walls are never quite parallel, and would
    # seem to tell how far along a corridor the base is.
    nx, ny = directions[line, :1], directions[line, 1:]
    jacobians[..., 0], jacobians[..., 1] = nx, ny
    jacobians[..., 2] = ny * arms[line, :, 0] - nx * arms[line, :, 1]
    # A wall's place is less sure beyond its ends.
    beyond = np.maximum(np.abs(along) / walls.half_lengths[wall, None], 1.0)
    noises = noises[line] + (wall_noise * beyond[..., None]) ** 2 * np.eye(2)
    spreads = jacobians @ covariance @ jacobians.transpose(0, 2, 1) + noises

    distances = np.full((len(ends), len(line)), np.nan)
    distances[line, np.arange(len(line))] = squared_distances(residuals, spreads)
    _, kept = nearest_within(distances, gate)
    return Pairings(line[kept], wall[kept], residuals[kept], jacobians[kept], noises[kept], POSE)
