"""How long the command takes, from a new process to its end: the best of ten, with warm caches."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from bench.processes import FLOW
from bench.table import Row
from bench.timing import wall_time

ROUNDS = 10


def seconds_for(command: list[str]) -> float:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    run = partial(subprocess.run, command, env=environment, check=True, capture_output=True)
    return min(wall_time(run) for _ in range(ROUNDS))


def measure() -> Iterator[Row]:
    for words, needs in (("--help", "typer"), ("check navigate", "typer, numpy, trio")):
        ours = seconds_for([*FLOW, *words.split()])
        bare = seconds_for([sys.executable, "-P", "-c", f"import {needs}"])
        baseline = f"{bare:.2f} s, to import {needs}"
        yield Row(f"`flow {words}`", f"{ours:.2f} s", baseline, f"{ours / bare:.1f}")
