"""Run `flow` as a process of its own, and read from Linux what a process costs."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

FLOW = [sys.executable, "-P", "-m", "flow_tools"]

# The command reports its own peak memory: the one that a parent is told includes the parent's.
_FLOW_THEN_STATUS = (
    "import atexit, pathlib; from flow_tools.cli import main; "
    "atexit.register(lambda: print(pathlib.Path('/proc/self/status').read_text())); main()"
)


class Playback(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    """At its peak."""
    played: float
    """The seconds of the log that it went through."""


def run_quietly(command: list[str], folder: str | None = None, timeout: float | None = None) -> str:
    """Returns its output. Its errors are shown only if it fails."""
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=timeout)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
    done.check_returncode()
    return done.stdout


@contextlib.contextmanager
def running(command: list[str], folder: str) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def play_log(graph: str, settings: list[str], out: Path) -> Playback:
    """`flow run GRAPH --fast`, from a new process to its end. The graph must write a trajectory."""
    command = [sys.executable, "-P", "-c", _FLOW_THEN_STATUS, "run", graph, "--fast"]
    command += [f"--out={out}", *(f"--set={setting}" for setting in settings)]
    before, began = os.times(), time.perf_counter()
    status = run_quietly(command)
    seconds = time.perf_counter() - began
    _, _, user, system, _ = np.subtract(os.times(), before)  # those of its children
    played = float(np.ptp(np.loadtxt(out / "trajectory.tum", usecols=0)))
    return Playback(seconds, user + system, _megabytes_in(status, "VmHWM"), played)


def cpu_seconds(process: int) -> float:
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def megabytes(process: int, *, at_peak: bool = False) -> float:
    """Its resident memory."""
    status = Path(f"/proc/{process}/status").read_text()
    return _megabytes_in(status, "VmHWM" if at_peak else "VmRSS")


def _megabytes_in(status: str, field: str) -> float:
    return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6
