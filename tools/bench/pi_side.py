"""The Pi's side of `robot`, as a process of its own, while the robot drives through the emulators.

The lidar gives 8,000 points a second, the wheel loops run at 50 Hz, the run is recorded and the
link is encrypted. The baseline is a bare Python loop that only moves the same bytes.
"""

import contextlib
import os
import select
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from typing import NamedTuple

from bench.bad_network import free_port
from bench.processes import FLOW, cpu_seconds, megabytes, run_quietly, running
from bench.table import Row

SECONDS = 20
ROUNDS = 5
ROBOT = ["run", "robot", "--set=lidar_port=emulator/lidar", "--set=map=emulator/world.yaml"]
ROBOT += ["--set=start=[1.5,1.2,0]", "--set=goal=[10.7,6.7,1.57]"]
BARE = r"""
import sys, time, numpy, serial, trio, zmq
base = serial.Serial(sys.argv[1], timeout=0)
base.write(b"e\r")
lidar = serial.Serial("emulator/lidar", timeout=0)
lidar.write(bytes.fromhex("a5f0029402c1a520"))
while True:
    base.read(4096), lidar.read(4096), base.write(b"e\ro 0 0\r"), time.sleep(0.02)
"""


class Cost(NamedTuple):
    share_of_a_core: float
    megabytes: float


@contextlib.contextmanager
def emulated_robot(folder: str, *options: str) -> Iterator[None]:
    """The devices that `ROBOT` names, and the keys for its hosts."""
    with running([*FLOW, "emulate", *options], folder) as emulator:
        assert emulator.stdout and emulator.stdout.readline()
        run_quietly([*FLOW, "keys", "robot"], folder)
        yield


def cost_of(process: subprocess.Popen[bytes]) -> Cost:
    began, used = time.monotonic(), cpu_seconds(process.pid)
    time.sleep(SECONDS)
    if process.poll() is not None:
        raise RuntimeError(f"{process.args!r} ended while it was being measured")
    share = (cpu_seconds(process.pid) - used) / (time.monotonic() - began)
    return Cost(share, megabytes(process.pid, at_peak=True))


def time_to_first_poll(command: list[str], folder: str) -> tuple[float, float]:
    """Seconds, and seconds of CPU, until the process asks the motor board for its encoders.

    The board's path is added to the command's last word.
    """
    near, far = os.openpty()
    tty.setraw(far)
    began, heard = time.monotonic(), b""
    try:
        with running([*command[:-1], command[-1] + os.ttyname(far)], folder) as process:
            while b"e\r" not in heard:
                if not select.select([near], [], [], 60)[0]:
                    raise RuntimeError(f"{command} never polled the board")
                heard += os.read(near, 4096)
            return time.monotonic() - began, cpu_seconds(process.pid)
    finally:
        os.close(near)
        os.close(far)


def while_driving(robot: list[str], folder: str) -> Cost:
    robot = [*robot, "--set=base_port=emulator/base", "--out=run"]
    with (
        running([*robot, "--host=robot"], folder) as pi,
        running([*robot, "--host=laptop"], folder),
    ):
        deadline = time.monotonic() + 120
        tap = [*FLOW, "log", "cat", "run/robot.mcap", "base.terms"]
        while not subprocess.run(tap, cwd=folder, capture_output=True).stdout:
            if time.monotonic() > deadline:
                raise RuntimeError("the robot never set off")
            time.sleep(1)
        return cost_of(pi)


def measure() -> Iterator[Row]:
    robot, bare = [*FLOW, *ROBOT, f"--set=port={free_port()}"], [sys.executable, "-c", BARE]
    with tempfile.TemporaryDirectory() as folder, emulated_robot(folder, "--points=8000"):
        ours = while_driving(robot, folder)
        with running([*bare, "emulator/base"], folder) as process:
            time.sleep(3)
            theirs = cost_of(process)
        ready, bare_ready = (
            min(time_to_first_poll(command, folder) for _ in range(ROUNDS))
            for command in ([*robot, "--host=robot", "--set=base_port="], [*bare, ""])
        )
    yield Row(
        "The Pi's side of robot, driving: CPU (at most 5% of a core)",
        f"{ours.share_of_a_core:.1%}",
        f"{theirs.share_of_a_core:.1%}, a loop that only moves the bytes",
        f"{ours.share_of_a_core / theirs.share_of_a_core:.1f}",
    )
    yield Row(
        "The same: peak memory (at most 70 MB)",
        f"{ours.megabytes:.0f} MB",
        f"{theirs.megabytes:.0f} MB, with numpy, trio and pyzmq imported",
        f"{ours.megabytes / theirs.megabytes:.1f}",
    )
    yield Row(
        "The same: from the command to the first poll of the motor board (at most 1 s)",
        f"{ready[0]:.2f} s ({ready[1]:.2f} s of CPU)",
        f"{bare_ready[0]:.2f} s ({bare_ready[1]:.2f} s of CPU)",
        f"{ready[0] / bare_ready[0]:.1f}",
    )
