"""Where the public data is, and the parts of it that several benchmarks use."""

import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flow_components.formats.movingai import Scenario, read_grid, read_scenarios
from flow_components.messages import Calibration

LASER_LOGS = ("intel", "aces", "mit-csail")
INTEL_LOG = "carmen/intel.clf.bz2"
INTEL_MAP = "maps/intel.yaml"
WILLOW_MAP = "maps/willow/willow-2010-02-18-0.10.yaml"
BUILDING_31_MAP = "maps/building_31/building_31.yaml"
RGBD_LENS = Calibration(640, 480, 518.0, 519.0, 325.5, 253.5)


def find_data() -> Path | None:
    """The folder that FLOW_DATA names. Without one, it says that rows will be missing."""
    if os.environ.get("FLOW_DATA"):
        return require_data()
    print("what needs the public data is skipped: set FLOW_DATA to its folder", file=sys.stderr)
    return None


def require_data() -> Path:
    if not (name := os.environ.get("FLOW_DATA")):
        sys.exit("this needs the public data: set FLOW_DATA to its folder")
    if not os.path.isdir(name):
        sys.exit(f"FLOW_DATA={name}: there is no such folder")
    return Path(name).resolve()


def localize_settings(data: Path, log: Path | None = None) -> list[str]:
    """For the graph `localize` on Intel's map, and on its log unless another is given."""
    return [f"log={log or data / INTEL_LOG}", f"map={data / INTEL_MAP}", "start=[0,0,0]"]


def longest_scenarios(data: Path, count: int) -> tuple[NDArray[np.bool_], list[Scenario]]:
    """The passable cells of Moving AI's 64room_000, and so many of its scenarios."""
    passable = read_grid(data / "movingai/64room_000.map")
    scenarios = read_scenarios(data / "movingai/64room_000.map.scen", passable.shape)
    return passable, sorted(scenarios, key=lambda scenario: scenario.optimal)[-count:]
