"""Compare a signature with many others at once, whichever way the robot faces.

An outline is the first Fourier coefficients of the ranges, as seen from the middle of the open
floor round the robot, which shifts less than the robot does. Turning the robot changes only their
phases, so the distance between two outlines at the best of all turns is invariant to rotation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flow_components.arrays import Floats
from flow_components.geometry import Pose2, wrap_angle
from flow_components.topology.signatures import DIRECTIONS, STEP, Ranges, nearest_ranges

Spectra = NDArray[np.complex128]

HARMONICS = 20
_TURNS = 90
_NEARBY, _FAR = 3.0, 8.0  # metres of range that count for the middle, and for the outline
_RAYS = np.exp(1j * STEP * np.arange(DIRECTIONS))


class Outline(NamedTuple):
    spectrum: Spectra
    middle: complex
    """In the signature's frame, as x + iy."""


def outline_of(signature: Ranges) -> Outline:
    ranges = _filled(signature)
    near = np.minimum(ranges, _NEARBY)
    middle = complex(2 / 3 * (near**3 * _RAYS).sum() / (near**2).sum())  # of thin sectors
    points = ranges * _RAYS - middle
    centred = _filled(nearest_ranges(np.column_stack([points.real, points.imag]), np.abs(points)))
    # The root keeps the view down a corridor, or through a door, from outweighing the walls.
    return Outline(np.fft.rfft(np.sqrt(centred))[:HARMONICS] / DIRECTIONS, middle)


def differences(outline: Outline, spectra: Spectra) -> Floats:
    """The mean squared difference from each row of `spectra`, with a column for each turn."""
    correlation = _TURNS * np.fft.irfft(spectra * outline.spectrum.conj(), _TURNS)
    return np.maximum(_power(spectra)[:, None] + _power(outline.spectrum) - 2 * correlation, 0)


def best_turns(table: Floats) -> list[tuple[int, int]]:
    """The row and column of the dips in a table of `differences`: the deepest first."""
    is_dip = (table <= np.roll(table, 1, axis=1)) & (table < np.roll(table, -1, axis=1))
    rows, columns = np.nonzero(is_dip)
    order = np.argsort(table[rows, columns], kind="stable")[:64]
    return list(zip(rows[order].tolist(), columns[order].tolist(), strict=True))


def pose_at_turn(outline: Outline, other: Outline, column: int) -> Pose2:
    """About where `outline` was seen from, in the frame of `other`, if they match at this turn."""
    turn = wrap_angle(column * math.tau / _TURNS)
    place = other.middle - outline.middle * complex(math.cos(turn), math.sin(turn))
    return Pose2(place.real, place.imag, turn)


def _filled(signature: Ranges) -> Floats:
    seen = np.flatnonzero(~np.isnan(signature))
    if not len(seen):
        return np.full(DIRECTIONS, _FAR)
    ranges = np.clip(signature[seen], 0.01, _FAR)
    return np.asarray(np.interp(np.arange(DIRECTIONS), seen, ranges, period=DIRECTIONS), np.float64)


def _power(spectra: Spectra) -> Floats:
    squares = spectra.real**2 + spectra.imag**2
    return np.asarray(2 * squares.sum(axis=-1) - squares[..., 0])
