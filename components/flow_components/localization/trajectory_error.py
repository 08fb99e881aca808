"""How far a trajectory is from a reference, or from checked relations between its poses."""

from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.arrays import Floats
from flow_components.formats.number_table import read_table
from flow_components.formats.tum import LAYOUT, read_tum
from flow_components.geometry import Pose3, Rotation
from flow_components.geometry.rigid_fit import fit_rigid


def trajectory_error(
    trajectory: str | PathLike[str],
    reference: str | PathLike[str],
    *,
    align: bool = False,
    within: float = 2e-4,
) -> dict[str, float]:
    """Score a TUM file. Poses are matched to the reference by stamps `within` seconds.

    `matched` is the share of the reference's lines that had a match. A `.relations` file gives
    the mean errors `metres` and `degrees` (Kümmerle et al. 2009). Any other gives the `rms`,
    `median` and `max` of the position error, after the best rigid fit if `align` is set.
    """
    path = Path(reference)
    stamped = sorted(read_tum(trajectory), key=lambda entry: entry[0])
    stamps, poses = np.array([stamp for stamp, _ in stamped]), [pose for _, pose in stamped]
    has_relations = ".relations" in path.name.lower()
    if has_relations:
        rows, _ = read_table(path, [8], "stamp1 stamp2 x y z roll pitch yaw")
    else:
        rows, _ = read_table(path, [4, 5, 8], f"{LAYOUT}, or stamp x y heading")

    wanted = rows[:, : 2 if has_relations else 1]
    nearest = _nearest(stamps, wanted)
    matched = (np.abs(stamps[nearest] - wanted) <= within).all(axis=1)
    if not matched.any():
        raise flow.InputError(
            f"{trajectory}: no stamp is within {within:g} s of one in {reference}\n"
            f"  the first runs from {stamps[0]:.6f} to {stamps[-1]:.6f}, "
            f"and the second from {wanted.min():.6f} to {wanted.max():.6f}"
        )
    rows, nearest = rows[matched], nearest[matched]
    if has_relations:
        figures = _relation_errors([poses[i].between(poses[j]) for i, j in nearest], rows[:, 2:])
    else:
        if rows.shape[1] == 8 and not np.allclose(np.linalg.norm(rows[:, 4:], axis=1), 1, atol=0.1):
            raise flow.InputError(
                f"{reference}: the last four columns are not unit quaternions\n"
                f"  each line is: {LAYOUT}; a file of relations needs .relations in its name"
            )
        axes = 3 if rows.shape[1] == 8 else 2
        ours = np.array([poses[i][:axes] for i in nearest[:, 0]])
        figures = _position_errors(ours, rows[:, 1 : 1 + axes], align)
    return {"matched": float(matched.mean())} | figures


def _nearest(sorted_stamps: Floats, wanted: Floats) -> NDArray[np.intp]:
    after = np.searchsorted(sorted_stamps, wanted).clip(max=len(sorted_stamps) - 1)
    before = (after - 1).clip(min=0)
    return np.where(wanted - sorted_stamps[before] < sorted_stamps[after] - wanted, before, after)


def _relation_errors(motions: list[Pose3], relations: Floats) -> dict[str, float]:
    errors = [
        Pose3(x, y, z, Rotation.from_euler(*angles)).between(motion)
        for motion, (x, y, z, *angles) in zip(motions, relations.tolist(), strict=True)
    ]
    return {
        "metres": float(np.mean([np.linalg.norm(error.position) for error in errors])),
        "degrees": float(np.degrees(np.mean([e.rotation.to_axis_angle()[1] for e in errors]))),
    }


def _position_errors(ours: Floats, theirs: Floats, align: bool) -> dict[str, float]:
    if align:
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        # A flat trajectory is fitted in its plane: turning it over would hide a mirror image.
        flat = min(np.abs(points[:, 2:]).max(initial=0) for points in (ours, theirs)) < 1e-6
        axes = slice(2 if flat else 3)
        ours[:, axes] = ours[:, axes] @ fit_rigid(ours[:, axes], theirs[:, axes])[0].T
    distances = np.linalg.norm(ours - theirs, axis=1)
    return {
        "rms": float(np.sqrt(np.mean(distances**2))),
        "median": float(np.median(distances)),
        "max": float(distances.max()),
    }
