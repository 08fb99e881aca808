"""Seal an array: of the declared type, in C order, and read-only."""

from typing import Any

import numpy as np

from flow.encoding import ARRAY_KINDS
from flow.sealing.misfit import MisfitError, Seal
from flow.type_hints import dtype_of


def for_array(arguments: tuple[Any, ...]) -> Seal:
    wanted = dtype_of(arguments)

    def seal(value: Any, sizes: list[int]) -> Any:
        is_whole = type(value) is np.ndarray and value.base is None and value.dtype is wanted
        if is_whole and value.flags.c_contiguous:
            value.setflags(False)
            sizes.append(value.nbytes)
            return value
        if not isinstance(value, np.ndarray) or value.dtype.kind not in ARRAY_KINDS:
            raise MisfitError("a numpy array of numbers", value)
        if wanted is not None and value.dtype != wanted:
            # Floats may round to fit, but an integer must never wrap.
            if not np.can_cast(value.dtype, wanted, "same_kind") and value.dtype.kind not in "iu":
                raise MisfitError(f"an array of {wanted}", value)
            given, value = value, value.astype(wanted, order="C")
            if wanted.kind in "biu" and not np.array_equal(given, value):
                raise MisfitError(f"an array of {wanted}", given)
        if type(value) is not np.ndarray or not value.flags.c_contiguous or _may_change(value):
            value = np.array(value, order="C")
        sizes.append(value.nbytes)
        part = value
        while isinstance(part, np.ndarray):
            part.flags.writeable = False
            part = part.base
        return value

    return seal


def _may_change(array: np.ndarray) -> bool:
    """Whether `array` is a window on memory that its owner can still write."""
    owner = array.base
    while isinstance(owner, np.ndarray) and owner.base is not None:
        owner = owner.base
    if owner is None:
        return False
    if isinstance(owner, np.ndarray):
        return owner.flags.writeable and owner.nbytes != array.nbytes
    try:
        return not memoryview(owner).readonly
    except TypeError:
        return True
