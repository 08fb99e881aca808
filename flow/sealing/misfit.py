"""What the sealing of one value looks like, and how it fails."""

from collections.abc import Callable
from typing import Any

import numpy as np

# Takes a value and a list to which it appends the sizes of its large parts.
Seal = Callable[[Any, list[int]], Any]


class MisfitError(Exception):
    def __init__(self, wanted: str, value: object) -> None:
        self.wanted, self.path = wanted, ""
        self.got = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else repr(value)
