"""How the library's hot loops are compiled."""

import contextlib
import functools
import inspect
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile without `fastmath`, so that a replay gives the same bits, and release the GIL."""
    return _compiled(function)


def inlined_kernel(function: F) -> F:
    """For a step so small that a call, or a check for division by zero, would double its cost."""
    return _compiled(function, forceinline=True, error_model="numpy")


def _compiled(function: F, **options: Any) -> F:
    compiled = numba.njit(nogil=True, cache=True, **options)(function)
    if hasattr(compiled, "stats"):  # not under NUMBA_DISABLE_JIT
        _drop_stale_indexes(inspect.getfile(function), compiled.stats.cache_path)
    return cast(F, compiled)


@functools.cache
def _drop_stale_indexes(source: str, cache: str) -> None:
    """An upgrade leaves them behind, and numba fails on one that names a class which has moved."""
    with contextlib.suppress(OSError):
        edited = Path(source).stat().st_mtime
        for index in Path(cache).glob(f"{Path(source).stem}.*.nbi"):
            # A clock that is behind, as on a Pi, makes even a new index look old.
            if index.stat().st_mtime < edited < time.time():
                index.unlink()
