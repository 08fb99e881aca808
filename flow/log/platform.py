"""What a run was made with."""

import contextlib
import functools
import os
import platform
from importlib import metadata

import numpy as np

_version_of = functools.cache(metadata.version)


def flow_version() -> str:
    return _version_of("flow-robotics")


def _threads_for_linear_algebra() -> str:
    """A large product is split among them, which changes the order of its sums."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS") or str(cores)


def this_platform() -> dict[str, str]:
    """Everything known to change the last bits of a float."""
    # numpy picks its sin, exp and sums by the processor's features.
    features = getattr(np._core._multiarray_umath, "__cpu_features__", {})  # type: ignore[attr-defined]
    facts = {
        "system": platform.system(),
        "machine": platform.machine(),
        "processor": " ".join(name for name, present in features.items() if present),
        "libc": " ".join(platform.libc_ver()),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "threads": _threads_for_linear_algebra(),
    }
    for package in ("numba", "scipy"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            facts[package] = _version_of(package)
    return facts
