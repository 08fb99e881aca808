"""Grasps from above, for points in a table's frame: z is up, and the table is at z = 0."""

from collections.abc import Iterator
from math import atan, atan2, cos, pi, sin, tau

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from flow_components.arrays import Floats
from flow_components.clouds.point_rows import finite_rows
from flow_components.geometry import Pose3
from flow_components.manipulation.capsules import gaps_to_points, place
from flow_components.manipulation.contacts import has_force_closure
from flow_components.manipulation.messages import Grasp
from flow_components.manipulation.tabletop import middle, principal_axes, solid_surface, tilt_to
from flow_components.manipulation.tools import Jaws, SuctionCup, pointing_down, tool_capsules

_JAWS, _CUP = Jaws(), SuctionCup()
_CLEARANCE = 0.002  # metres between the tool and anything that it should not touch
_PLAY = 0.012  # metres between each open finger and the object, if the jaws allow
_PAD = 0.008  # metres to each side of a contact, over which the surface's slope is taken
_BULGE = 0.004  # metres that a surface may rise within a pad: more is a corner, and unsteady
_TORSION = 0.002  # metres: a finger's pad is not a point
_OFF_CENTRE = 0.05  # metres from the object's middle at which a grasp's quality halves
_SLOPES = np.tan(np.radians(np.arange(-60, 61, 2)))
_LIP_MARGIN = 0.003  # metres of surface beyond a cup's lip
_FLAT = 0.002  # metres, root mean square, under a cup
_STEEPEST = 0.7  # radians from the vertical, for a cup
_MOST_SEEDS = 400  # places at which a cup is tried, from the middle outwards
_FEWEST_UNDER_A_CUP = 8  # points


def jaw_grasps(
    target: ArrayLike,
    others: ArrayLike = (),
    jaws: Jaws = _JAWS,
    friction: float = 0.4,
    most: int = 8,
) -> list[Grasp]:
    """Grasps in force closure that hit neither the table, the target nor `others`, best first.

    The jaws close across the target's long principal axis, and at every 10 degrees from that.
    The best grasp has its contacts deepest in their friction cones, and is near the middle.
    """
    points = finite_rows(target)
    if len(points) < 3:
        return []
    top = float(np.quantile(points[:, 2], 0.98))
    deepest = jaws.finger_length - jaws.palm_radius - _PLAY
    height = max(top - deepest, jaws.finger_radius + 2 * _CLEARANCE)
    if height > top - _CLEARANCE:
        return []
    footprint, centre = points[points[:, 2] >= height, :2], middle(points)
    short_axis = principal_axes(footprint)[1][1]
    candidates = []
    for yaw in atan2(short_axis[1], short_axis[0]) + np.arange(18) * pi / 18:
        axes = np.array([[cos(yaw), sin(yaw)], [-sin(yaw), cos(yaw)]])
        for aside, ends, slopes in _pinches((footprint - centre) @ axes.T):
            width, lean = ends[1] - ends[0], atan(np.abs(slopes).max())
            if width + 4 * _CLEARANCE > jaws.max_opening or lean >= atan(friction):
                continue
            offset = np.array([ends.mean(), aside])
            quality = (1 - lean / atan(friction)) / (1 + np.linalg.norm(offset) / _OFF_CENTRE)
            quality *= 1 - width / jaws.max_opening / 4
            x, y = (centre + offset @ axes).tolist()
            opening = min(float(width) + 2 * _PLAY, jaws.max_opening)
            grasp = Grasp(Pose3(x, y, height, pointing_down(yaw)), opening, float(quality))
            contacts = [[ends[0], 0, 0], [ends[1], 0, 0]]
            candidates.append((grasp, contacts, [[1, -slopes[0], 0], [-1, slopes[1], 0]]))
    candidates.sort(key=lambda candidate: -candidate[0].quality)
    closed = (
        grasp
        for grasp, at, normals in candidates
        if has_force_closure(at, normals, friction, _TORSION)
    )
    return _first_clear(closed, jaws, points, others, most)


def suction_grasps(
    target: ArrayLike, others: ArrayLike = (), cup: SuctionCup = _CUP, most: int = 8
) -> list[Grasp]:
    """Places that are flat all round the cup's lip, and within its reach, best first.

    The best is level and over the middle, where the weight does least to peel the cup off.
    """
    points = finite_rows(target)
    if len(points) < _FEWEST_UNDER_A_CUP:
        return []
    centre, lip = middle(points), cup.radius + _LIP_MARGIN
    # To the fourth neighbour, since in a slanting view the nearest two lie along the denser way.
    spacing = np.median(KDTree(points).query(points, [5])[0])
    around_lip = lip * np.exp(1j * np.arange(16) * tau / 16)[:, None]
    one_to_a_cell = np.unique(np.round(points / (lip / 3)), axis=0, return_index=True)[1]
    seeds = points[one_to_a_cell]
    candidates = []
    for seed in seeds[np.argsort(np.linalg.norm(seeds[:, :2] - centre, axis=1))[:_MOST_SEEDS]]:
        patch = points[np.linalg.norm(points - seed, axis=1) < 1.5 * lip]
        if len(patch) < _FEWEST_UNDER_A_CUP:
            continue
        mean, axes, spreads = principal_axes(patch)
        normal = axes[2] if axes[2, 2] > 0 else -axes[2]
        u, v = axes[:2] @ (patch - seed).T
        widest_leak = np.abs(around_lip - (u + 1j * v)).min(axis=1).max()
        if widest_leak > 0.8 * spacing or spreads[2] > _FLAT or normal[2] < cos(_STEEPEST):
            continue
        x, y, z = (seed - normal * ((seed - mean) @ normal)).tolist()
        quality = normal[2] / (1 + np.linalg.norm(seed[:2] - centre) / _OFF_CENTRE)
        pose = Pose3(x, y, z, tilt_to(normal).compose(pointing_down(0)))
        candidates.append(Grasp(pose, 2 * cup.radius, float(quality)))
    candidates.sort(key=lambda grasp: -grasp.quality)
    return _first_clear(iter(candidates), cup, points, others, most)


def _pinches(footprint: Floats) -> Iterator[tuple[float, Floats, Floats]]:
    """For lines along x, 1 cm apart: each one's y, where it meets the outline, and dx/dy there."""
    x, y = footprint.T
    for aside in np.arange(np.ceil(y.min() * 100), np.floor(y.max() * 100) + 1) / 100:
        strip = np.abs(y - aside) <= 1.5 * _PAD
        along, across = x[strip], y[strip] - aside
        if not strip.any() or across.min() > -_PAD or across.max() < _PAD:
            continue
        low, high = -_outline(-along, across), _outline(along, across)
        if max(-np.diff(high, 2), np.diff(low, 2)) > 2 * _BULGE:
            continue
        slopes = np.array([low[2] - low[0], high[2] - high[0]]) / (2 * _PAD)
        yield float(aside), np.array([low[1], high[1]]), slopes


def _outline(x: Floats, y: Floats) -> Floats:
    """The greatest x of the points' convex hull at each edge of a pad, and at its middle."""
    tangents = (x - _SLOPES[:, None] * y).max(axis=1)
    return np.asarray((tangents + np.outer([-_PAD, 0, _PAD], _SLOPES)).min(axis=1))


def _first_clear(
    grasps: Iterator[Grasp], tool: Jaws | SuctionCup, target: Floats, others: ArrayLike, most: int
) -> list[Grasp]:
    """Everything is taken to be solid beneath, so a tool that fits can also come down to it."""
    rest = finite_rows(others)
    reach = np.abs(tool_capsules(tool, np.inf)).max() + np.ptp(target[:, :2], axis=0).max()
    near = rest[np.linalg.norm(rest[:, :2] - target[:, :2].mean(axis=0), axis=1) < 1.5 * reach]
    surface = solid_surface(np.vstack([target, near]))
    clear: list[Grasp] = []
    for grasp in grasps:
        if len(clear) == most:
            break
        capsules = place(tool_capsules(tool, grasp.opening), grasp.pose.to_matrix())
        lowest = (capsules[:, [2, 5]] - capsules[:, 6:]).min()
        if min(lowest, gaps_to_points(capsules, surface).min(initial=np.inf)) >= _CLEARANCE:
            clear.append(grasp)
    return clear
