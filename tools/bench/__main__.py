"""Run every benchmark, or those named: `python -m bench [NAME...]`."""

import importlib
import sys

from bench.table import print_table

BENCHMARKS = (
    "arms",
    "base",
    "camera",
    "hop",
    "links",
    "soak",
    "localization",
    "maps_3d",
    "navigation",
    "missions",
    "tracking",
    "learning",
    "pi_side",
    "places",
    "estimation",
    "exploration",
    "planners",
    "pose_graph",
    "reactive",
    "slam",
    "tree_tick",
    "viewer",
)

print_table(
    row
    for name in sys.argv[1:] or BENCHMARKS
    for row in importlib.import_module(f"bench.{name}").measure()
)
