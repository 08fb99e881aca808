"""What the optimiser needs to know of SE(2) and SE(3), for whole arrays of poses at once.

An edge's error is the pose that is left over, `measurement⁻¹ · first⁻¹ · second`, written as its
translation and then its angle or rotation vector.
"""

from typing import Protocol

import numpy as np
from scipy.spatial.transform import Rotation

from flow_components.arrays import Floats
from flow_components.geometry import wrap_angle
from flow_components.geometry.rigid_fit import nearest_rotations


class Space(Protocol):
    axes: int
    """The numbers in a position, with which every pose begins."""
    freedoms: int
    """The numbers in an error or a step."""
    width: int
    """The numbers in a pose."""

    def rotations(self, poses: Floats) -> Floats:
        """The rotation matrices."""

    def poses(self, positions: Floats, matrices: Floats) -> Floats:
        """Poses with the rotations that are nearest to `matrices`."""

    def errors(self, first: Floats, second: Floats, measured: Floats) -> Floats: ...

    def jacobians(self, first: Floats, second: Floats, measured: Floats) -> Floats:
        """How each error changes with a step of `first` and of `second`, side by side."""

    def moved(self, poses: Floats, steps: Floats) -> Floats: ...


class Planar:
    """Poses are `x y heading`."""

    axes, freedoms, width = 2, 3, 3

    def rotations(self, poses: Floats) -> Floats:
        c, s = np.cos(poses[:, 2]), np.sin(poses[:, 2])
        return np.stack([c, -s, s, c], axis=1).reshape(-1, 2, 2)

    def poses(self, positions: Floats, matrices: Floats) -> Floats:
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        return np.column_stack([positions, np.arctan2(c - b, a + d)])

    def errors(self, first: Floats, second: Floats, measured: Floats) -> Floats:
        return self._between(measured, self._between(first, second))

    def jacobians(self, first: Floats, second: Floats, measured: Floats) -> Floats:
        heading = first[:, 2] + measured[:, 2]
        c, s = np.cos(heading), np.sin(heading)
        dx, dy, _ = (second - first).T
        zero, one = np.zeros_like(c), np.ones_like(c)
        rows = [
            [-c, -s, c * dy - s * dx, c, s, zero],
            [s, -c, -c * dx - s * dy, -s, c, zero],
            [zero, zero, -one, zero, zero, one],
        ]
        return np.ascontiguousarray(np.array(rows).transpose(2, 0, 1))

    def moved(self, poses: Floats, steps: Floats) -> Floats:
        moved = poses + steps
        moved[:, 2] = wrap_angle(moved[:, 2])
        return moved

    @staticmethod
    def _between(first: Floats, second: Floats) -> Floats:
        c, s = np.cos(first[:, 2]), np.sin(first[:, 2])
        dx, dy, turn = (second - first).T
        return np.column_stack([c * dx + s * dy, c * dy - s * dx, wrap_angle(turn)])


class Spatial:
    """Poses are `x y z qx qy qz qw`. A step shifts along the map's axes and turns about its own."""

    axes, freedoms, width = 3, 6, 7

    def rotations(self, poses: Floats) -> Floats:
        return _rotation(poses).as_matrix()

    def poses(self, positions: Floats, matrices: Floats) -> Floats:
        rotations = Rotation.from_matrix(nearest_rotations(matrices))
        return np.column_stack([positions, rotations.as_quat()])

    def errors(self, first: Floats, second: Floats, measured: Floats) -> Floats:
        back, undo = _rotation(first).inv(), _rotation(measured).inv()
        shift = undo.apply(back.apply(second[:, :3] - first[:, :3]) - measured[:, :3])
        return np.column_stack([shift, (undo * back * _rotation(second)).as_rotvec()])

    def jacobians(self, first: Floats, second: Floats, measured: Floats) -> Floats:
        back, undo = self.rotations(first).mT, self.rotations(measured).mT
        offset = (back @ (second[:, :3] - first[:, :3])[:, :, None])[:, :, 0]
        turn = _inverse_right_jacobian(self.errors(first, second, measured)[:, 3:])
        jacobians = np.zeros((len(first), 6, 12))
        jacobians[:, :3, 6:9] = undo @ back
        jacobians[:, :3, 0:3] = -jacobians[:, :3, 6:9]
        jacobians[:, :3, 3:6] = undo @ _cross_matrices(offset)
        jacobians[:, 3:, 3:6] = -turn @ (back @ self.rotations(second)).mT
        jacobians[:, 3:, 9:12] = turn
        return jacobians

    def moved(self, poses: Floats, steps: Floats) -> Floats:
        turned = _rotation(poses) * Rotation.from_rotvec(steps[:, 3:])
        return np.column_stack([poses[:, :3] + steps[:, :3], turned.as_quat()])


def _rotation(poses: Floats) -> Rotation:
    return Rotation.from_quat(poses[:, 3:])


def _cross_matrices(vectors: Floats) -> Floats:
    return np.asarray(np.cross(np.eye(3), vectors[:, None, :]), np.float64)


def _inverse_right_jacobian(turns: Floats) -> Floats:
    # The closed form cancels near zero, where its factor is 1/12 to eight digits.
    angle = np.maximum(np.linalg.norm(turns, axis=1), 1e-3)[:, None, None]
    cross = _cross_matrices(turns)
    factor = 1 / angle**2 - 1 / (2 * angle * np.tan(angle / 2))
    return np.asarray(np.eye(3) + cross / 2 + factor * (cross @ cross))
