"""The Gaussian that EKF localization and EKF SLAM keep, and the odometry that moves it."""

from math import cos, hypot, isfinite, sin, sqrt
from typing import NamedTuple

import numpy as np

import flow
from flow_components.arrays import Floats, Indices
from flow_components.estimation.kalman import symmetric
from flow_components.geometry import Pose2, wrap_angle
from flow_components.geometry.planar import sinc
from flow_components.localization.wheel_odometry import DeadReckoning
from flow_components.messages import PoseEstimate

POSE: Indices = np.arange(3)

_ROUGHLY = np.diag([0.25, 0.25, 0.2]) ** 2  # a pose that is given without a covariance
_ONE_THREAD = 2**17  # multiplications in one product
_METRES_A_RADIAN = 0.1  # turning on the spot shifts the base as much as driving this far does


def add_odometry(
    reckoning: DeadReckoning, step: Pose2, position_noise: float, heading_noise: float
) -> None:
    """Variances grow with the motion, so they hardly depend on how often odometry comes."""
    forward, left, turn = motion = step.log()
    metres, radians = hypot(forward, left), abs(turn)
    shift = position_noise * sqrt(metres + _METRES_A_RADIAN * radians)
    swing = heading_noise * sqrt(metres + radians)
    reckoning.advance(motion, ((shift, 0.0, 0.0), (0.0, shift, 0.0), (0.0, 0.0, swing)))


def compose_jacobians(pose: Pose2, step: Pose2) -> tuple[Floats, Floats]:
    """The derivatives of `pose.compose(step)` by the pose, and by the step."""
    c, s = cos(pose.heading), sin(pose.heading)
    dx, dy = c * step.x - s * step.y, s * step.x + c * step.y
    return (
        np.array(((1.0, 0.0, -dy), (0.0, 1.0, dx), (0.0, 0.0, 1.0))),
        np.array(((c, -s, 0.0), (s, c, 0.0), (0.0, 0.0, 1.0))),
    )


class PoseBelief(NamedTuple):
    """A Gaussian over x, y and heading, followed by the x and y of any number of landmarks.

    It is never changed: each step gives a new one.
    """

    mean: Floats
    covariance: Floats

    @classmethod
    def at(cls, pose: Pose2, covariance: Floats) -> "PoseBelief":
        """About a pose alone."""
        return cls(np.array(pose, np.float64), np.array(covariance, np.float64))

    @property
    def pose(self) -> Pose2:
        return Pose2(*self.mean[:3].tolist())

    def moved(self, step: Pose2, noise: Floats) -> "PoseBelief":
        """After a step in the base's own frame, whose covariance is `noise`."""
        pose, mean, covariance = self.pose, self.mean.copy(), self.covariance.copy()
        by_pose, by_step = compose_jacobians(pose, step)
        mean[:3] = pose.compose(step)
        rows = by_pose @ covariance[:3]
        rows[:, :3] = symmetric(rows[:, :3] @ by_pose.T + by_step @ noise @ by_step.T)
        covariance[:3], covariance[:, :3] = rows, rows.T
        return PoseBelief(mean, covariance)


def landmark_positions(belief: PoseBelief) -> Floats:
    """A row of x and y for each landmark in the state."""
    return belief.mean[3:].reshape(-1, 2)


def corrected(
    belief: PoseBelief, residual: Floats, jacobian: Floats, columns: Indices, noise: Floats
) -> PoseBelief:
    """After a measurement that depends on the states at `columns` alone, in O(n^2).

    The correction is applied as a rigid motion, as in the invariant EKF (Barrau and Bonnabel,
    2015). Merely adding it would let SLAM grow sure of a heading that it cannot observe.
    """
    cross = jacobian @ belief.covariance[columns]
    root = np.linalg.cholesky(cross[:, columns] @ jacobian.T + noise)
    whitening = np.linalg.inv(root)
    gain = whitening @ cross
    shift = whitening @ residual @ gain

    turn, xs = float(shift[2]), np.array([0, *range(3, len(shift), 2)])
    along_arc = (shift[xs] + 1j * shift[xs + 1]) * (sinc(turn / 2) * np.exp(0.5j * turn))
    shift[xs], shift[xs + 1] = along_arc.real, along_arc.imag
    mean = belief.mean + shift
    mean[2] = wrap_angle(float(mean[2]))
    # An error of heading now swings each point from where it has moved to.
    lever = np.zeros(len(shift))
    lever[xs], lever[xs + 1] = -along_arc.imag, along_arc.real
    with_heading = belief.covariance[2] - gain[:, 2] @ gain
    swung = with_heading + with_heading[2] / 2 * lever
    left, right = np.vstack([-gain, lever, swung]), np.vstack([gain, swung, lever])
    return PoseBelief(mean, _plus_product(belief.covariance, left.T, right))


def _plus_product(matrix: Floats, left: Floats, right: Floats) -> Floats:
    """`matrix + left @ right`, in bands so small that BLAS does not share them among threads.

    On a busy machine, waiting for those threads takes several times as long as the work.
    """
    total, rows = np.empty(matrix.shape), max(_ONE_THREAD // right.size, 2)
    for top in range(0, len(matrix), rows):
        band = slice(top, top + rows)
        np.add(matrix[band], left[band] @ right, out=total[band])
    return total


def start_pose(pose: Pose2, covariance: Floats = _ROUGHLY) -> PoseBelief:
    """The belief that an `initial_pose` parameter stands for."""
    if not isfinite(sum(pose)):
        raise flow.InputError(
            f"the start pose must be three finite numbers, not {list(pose)}\n"
            "  give [x, y, heading] in metres and radians"
        )
    return PoseBelief.at(pose, covariance)


def given_pose(given: PoseEstimate) -> PoseBelief | None:
    """The belief that a `set_pose` message stands for, or None if it cannot be one."""
    covariance = _ROUGHLY if given.covariance is None else given.covariance
    is_sound = (
        isfinite(sum(given.pose))
        and covariance.shape == (3, 3)
        and np.isfinite(covariance).all()
        and np.allclose(covariance, covariance.T)
        and np.linalg.eigvalsh(covariance).min() > -1e-12
    )
    return PoseBelief.at(given.pose, covariance) if is_sound else None
