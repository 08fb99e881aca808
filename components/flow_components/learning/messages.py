"""What goes into a network, and what comes out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import flow


class Vector(flow.Message):
    """Numbers whose meaning sender and receiver agree on."""

    values: NDArray[np.float32]


class Tensors(flow.Message):
    """A model's outputs, each in its own shape and type."""

    names: tuple[str, ...]
    arrays: tuple[NDArray[Any], ...]
