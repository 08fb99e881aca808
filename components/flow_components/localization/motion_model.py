"""Where the robot may have gone, given what its odometry says, and that odometry can lie.

A particle is a row of x, y, heading and gain. The gain multiplies the distance that odometry
reports: it is 1 for sound wheels, 0 for spinning ones, and -1 for a base that reverses unawares.
It lasts from step to step, so that the weak hints in a bare corridor add up.
"""

import math
from typing import NamedTuple

import numpy as np

from flow_components.arrays import Floats
from flow_components.geometry import Pose2
from flow_components.kernel import kernel

_WRONG_GAIN, _STOOD_STILL, _SLID, _SMALL_TURN, _LARGE_TURN = _FAULTS = tuple(range(5))
_TRIAL_SHARE = 0.05  # of the particles, which try out each fault at each step
# Faults are tried far more often than they happen, and this weight makes up for it.
_TRIAL_LOG_WEIGHT = math.log(0.05)
_GAIN_METRES = 1.0  # how long a wrong gain lasts, on average
_LEAST_VARIANCE = 0.01  # so that copies of one particle part, even at a standstill


class MotionNoise(NamedTuple):
    """Standard deviations after a metre driven or a radian turned in small steps.

    Variances grow with the motion, so the spread hardly depends on how often scans come.
    """

    position: float
    heading: float


def with_sound_wheels(poses: Floats) -> Floats:
    """Particles at these poses, with a gain of 1."""
    return np.column_stack([poses, np.ones(len(poses))])


def sample_motion(
    particles: Floats, step: Pose2, noise: MotionNoise, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each particle moved by a noisy `step` in its own frame, and the log weight of that move."""
    return _move(
        particles,
        (float(step.x), float(step.y), float(step.heading)),
        (float(noise.position), float(noise.heading)),
        rng.standard_normal((len(particles), 3)),
        rng.random((len(particles), 3)),
    )


def follow(poses: Floats, step: Pose2) -> Floats:
    """Each pose moved by exactly `step` in its own frame."""
    x, y, heading = poses.T
    cos, sin = np.cos(heading), np.sin(heading)
    return np.column_stack(
        [x + cos * step.x - sin * step.y, y + sin * step.x + cos * step.y, heading + step.heading]
    )


@kernel
def step_sigmas(metres: float, radians: float, noise: tuple[float, float]) -> tuple[float, float]:
    """The standard deviations of position and of heading after a step of this size."""
    # The squares cover errors of scale, which matter when steps are long.
    variance = _LEAST_VARIANCE + metres + 3 * metres * metres
    position_sigma = noise[0] * math.sqrt(variance + radians / 4)
    heading_sigma = noise[1] * math.sqrt(variance + radians + 9 * radians * radians)
    return position_sigma, heading_sigma


@kernel
def _move(
    particles: Floats,
    step: tuple[float, float, float],
    noise: tuple[float, float],
    normal: Floats,
    uniform: Floats,
) -> tuple[Floats, Floats]:
    metres, radians = math.hypot(step[0], step[1]), abs(step[2])
    position_sigma, heading_sigma = step_sigmas(metres, radians, noise)
    least_sigma = math.sqrt(_LEAST_VARIANCE)
    keeps_gain = math.exp(-(metres + 0.02) / _GAIN_METRES)

    moved, log_weights = np.empty_like(particles), np.empty(len(particles))
    for i in range(len(particles)):
        fault, amount = int(uniform[i, 0] / _TRIAL_SHARE), uniform[i, 1]
        log_weights[i] = _TRIAL_LOG_WEIGHT if fault < len(_FAULTS) else 0.0
        gain = particles[i, 3] if uniform[i, 2] < keeps_gain else 1.0
        if fault == _WRONG_GAIN:
            gain = -1.0 if amount < 0.4 else 4 * (amount - 0.4)
        ahead = gain * step[0] + position_sigma * normal[i, 0]
        left = gain * step[1] + position_sigma * normal[i, 1]
        turn = step[2] + heading_sigma * normal[i, 2]
        if fault == _STOOD_STILL:
            ahead = noise[0] * least_sigma * normal[i, 0]
            left = noise[0] * least_sigma * normal[i, 1]
            turn = noise[1] * least_sigma * normal[i, 2]
        elif fault == _SLID:
            ahead += (2 * amount - 1) * (metres + 0.25)
            left += 0.05 * normal[i, 1]
        elif fault == _SMALL_TURN:
            turn += (2 * amount - 1) * 0.15
        elif fault == _LARGE_TURN:
            turn += (2 * amount - 1) * (radians + 0.4)
        heading = particles[i, 2]
        cos, sin = math.cos(heading), math.sin(heading)
        moved[i, 0] = particles[i, 0] + cos * ahead - sin * left
        moved[i, 1] = particles[i, 1] + sin * ahead + cos * left
        moved[i, 2] = heading + turn - math.tau * np.rint((heading + turn) / math.tau)
        moved[i, 3] = gain
    return moved, log_weights
