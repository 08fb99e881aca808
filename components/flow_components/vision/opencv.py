"""OpenCV, imported only by what uses it, and set up so that a replay gives the same bits."""

import importlib
import os
from functools import cache
from types import ModuleType

import flow


def opencv() -> ModuleType:
    """The `cv2` module. Ask for it before each piece of work, on the thread that does it."""
    cv2 = _load()
    # Each thread has its own of these. IPP and OpenCL choose their arithmetic by the machine.
    cv2.setRNGSeed(0)
    cv2.ipp.setUseIPP(False)
    cv2.ocl.setUseOpenCL(False)
    return cv2


@cache
def _load() -> ModuleType:
    # Flow reports a damaged video or a missing camera itself, and once.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "FATAL")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    try:
        cv2 = importlib.import_module("cv2")
    except ImportError as error:
        raise flow.InputError(
            f"OpenCV cannot be imported ({error})\n"
            "  run `pip install opencv-python-headless` (Flow's extra `vision`)"
        ) from None
    cv2.setNumThreads(1)
    return cv2
