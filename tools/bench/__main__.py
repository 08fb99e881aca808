"""Run every benchmark, or those named, and print each one's method and table as Markdown.

Sweeps over seeds are in the modules named `*_trials`. The docs give the command for each
beside its figures.
"""

import argparse
import importlib
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

from bench.table import print_table

PAGE = Path(__file__).parents[2] / "docs/performance.md"
BENCHMARKS = (
    "hop",
    "links",
    "soak",
    "pi_side",
    "startup",
    "endurance",
    "viewer",
    "base",
    "localization",
    "slam",
    "pose_graph",
    "estimation",
    "places",
    "navigation",
    "planners",
    "tracking",
    "tree_tick",
    "reactive",
    "missions",
    "camera",
    "learning",
    "maps_3d",
    "arms",
)


def machine() -> str:
    cores = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cores.read_text()) if cores.exists() else None
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, "
        f"under {platform.system()} and Python {platform.python_version()}."
    )


def print_section(name: str) -> None:
    module = importlib.import_module(f"bench.{name}")
    print(f"### {name}\n\n{(module.__doc__ or '').strip()}\n")
    print_table(module.measure())


def section_of(name: str) -> str | None:
    """From a process of its own, so that no benchmark inherits another's heap or threads."""
    command = [sys.executable, "-m", "bench", "--here", name]
    lines = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    print()
    return None if process.returncode else "".join(lines)


def write(name: str, section: str) -> None:
    page = re.sub(r"(?m)^Measured on .*$", lambda _: machine(), PAGE.read_text("utf-8"))
    place = rf"(?ms)^### {name}\n.*?(?=^#|\Z)"
    page, found = re.subn(place, lambda _: f"{section}\n", page)
    if not found:
        sys.exit(f"{PAGE} has no heading `### {name}` to write under")
    PAGE.write_text(page, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--write", action="store_true", help="also into docs/performance.md")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no {', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    if options.write and not os.environ.get("FLOW_DATA"):
        parser.error("--write needs FLOW_DATA, or the page would lose the rows of the public data")
    if options.here:
        print_section(*options.names)
        return
    print(f"{machine()}\n", flush=True)
    failed = []
    for name in options.names or BENCHMARKS:
        if (section := section_of(name)) is None:
            failed.append(name)
        elif options.write:
            write(name, section)
    if failed:
        sys.exit(f"these did not finish: {', '.join(failed)}")


if __name__ == "__main__":
    main()
