"""Compare a message with a recorded one, field by field."""

import enum
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
import numpy as np

DEFAULT_TOLERANCE = 1e-9
_FLOAT32_TOLERANCE = 1e-5
_STAMP_TOLERANCE = 1e-6  # absolute, since a stamp's size says nothing about its precision


class Mismatch(NamedTuple):
    field: str
    recorded: object
    replayed: object
    is_close: bool = False


def mismatches(old: Any, new: Any, tolerance: float | None, path: str = "") -> Iterator[Mismatch]:
    """`old` was decoded without its class. Fields added since it was logged are skipped."""
    if isinstance(new, msgspec.Struct) and isinstance(old, dict):
        names = dict(zip(new.__struct_encode_fields__, new.__struct_fields__, strict=True))
        for key, value in old.items():
            field = f"{path}.{key}".lstrip(".")
            if key in names:
                yield from mismatches(value, getattr(new, names[key]), tolerance, field)
            else:
                yield Mismatch(field, value, "no such field")
    elif isinstance(new, tuple) and isinstance(old, list):
        labels = [f".{name}" for name in getattr(new, "_fields", ())]
        if len(old) > len(new) or (len(old) < len(new) and not labels):
            yield Mismatch(path, f"{len(old)} items", f"{len(new)} items")
            return
        for index, value in enumerate(old):
            label = labels[index] if labels else f"[{index}]"
            yield from mismatches(value, new[index], tolerance, path + label)
    elif isinstance(new, np.ndarray) and isinstance(old, np.ndarray):
        yield from _in_arrays(old, new, tolerance, path)
    elif isinstance(new, float) and isinstance(old, float):
        if repr(old) != repr(new):  # which tells the zeros apart, and takes NaN for NaN
            yield Mismatch(path, old, new, _are_close(old, new, tolerance, path))
    elif isinstance(new, enum.Enum):
        yield from mismatches(old, new.value, tolerance, path)
    elif type(old) is not type(new) or old != new:
        yield Mismatch(path, old, new)


def without_indices(field: str) -> str:
    return re.sub(r"\[.*?\]", "", field)


def _are_close(old: float, new: float, tolerance: float | None, path: str) -> bool:
    if tolerance is None:
        return False
    if path.rpartition(".")[2] in ("stamp", "valid_until"):
        return abs(old - new) <= max(tolerance, _STAMP_TOLERANCE)
    return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)


def _in_arrays(
    old: np.ndarray, new: np.ndarray, tolerance: float | None, path: str
) -> Iterator[Mismatch]:
    if old.shape != new.shape or old.dtype != new.dtype:
        yield Mismatch(path, f"{old.dtype}{list(old.shape)}", f"{new.dtype}{list(new.shape)}")
        return
    unequal = old != new
    if old.dtype.kind == "f":
        unequal = (unequal | (np.signbit(old) != np.signbit(new))) & ~(
            np.isnan(old) & np.isnan(new)
        )
    elif old.dtype.kind == "c":
        unequal = unequal & ~(np.isnan(old) & np.isnan(new))
    if not unequal.any():
        return
    far = unequal
    if tolerance is not None and old.dtype.kind in "fc":
        if np.finfo(old.dtype).bits < 64:
            tolerance = max(tolerance, _FLOAT32_TOLERANCE)
        far = ~np.isclose(old, new, rtol=tolerance, atol=tolerance, equal_nan=True)
    index = np.unravel_index(np.argmax(far if far.any() else unequal), old.shape)
    label = f"{path}[{', '.join(map(str, index))}]"
    yield Mismatch(label, old[index].item(), new[index].item(), not far.any())
