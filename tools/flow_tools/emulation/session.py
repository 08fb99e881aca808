"""Run the emulated robot in real time, until a signal or the time is up."""

import contextlib
import fcntl
import json
import os
import select
import shlex
import signal
import sys
import time
from collections import deque
from collections.abc import Iterator
from math import ceil, degrees, inf
from pathlib import Path

from flow import InputError
from flow_components.formats import write_map
from flow_components.geometry import Pose2
from flow_components.sim.built_in_worlds import BUILT_IN
from flow_components.sim.worlds import choose_goal, choose_start, load_world
from flow_tools import terminal
from flow_tools.emulation.bases import BridgeEmulator, CreateEmulator
from flow_tools.emulation.cable import Cable
from flow_tools.emulation.robot import EmulatedRobot
from flow_tools.emulation.rplidar import RPLidarEmulator

_STEP = 0.01
_SETTLED = 0.5  # seconds at rest, after which the robot's place is told
_BUILDS: dict[str, type[BridgeEmulator | CreateEmulator]] = {
    "ArduinoBridge": BridgeEmulator,
    "Create2": CreateEmulator,
}


def emulate_robot(
    world_name: Path,
    start_text: str | None,
    base: str,
    points: int,
    out: Path,
    duration: float | None,
    seed: int,
) -> None:
    world = load_world(world_name, Path.read_bytes, terminal.say)
    start = choose_start(world, None if start_text is None else _pose_from(start_text))
    build = _BUILDS[base]
    robot = EmulatedRobot(world.grid, start, build, seed)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_holding(out))
        signals = stack.enter_context(_noting_signals())
        map_file = world_name
        if world_name.name in BUILT_IN:  # a real robot's graph takes only files
            write_map(map_file := out / "world.yaml", world.grid)
        lidar = Cable(
            out / "lidar", lambda: RPLidarEmulator(robot.ranges, points_per_second=points)
        )
        stack.callback(lidar.unplug)
        motors = Cable(out / "base", lambda: _reset(robot, build))
        stack.callback(motors.unplug)

        settings = {"lidar_port": lidar.link, "base_port": motors.link, "map": map_file}
        words = [f"{key}={value}" for key, value in settings.items()]
        if build is not BridgeEmulator:
            sizes = ("radius", "track", "wheel_radius", "counts_per_turn")
            words += [f"base={base}", *(f"{size}={getattr(build, size):g}" for size in sizes)]
        words += [f"start={_text_of(start)}", f"goal={_text_of(choose_goal(world, start, None))}"]
        terminal.result(f"emulating an RPLidar and {base} as process {os.getpid()}; try")
        terminal.result("  flow run robot --split --set " + " --set ".join(map(shlex.quote, words)))

        _run(robot, lidar, motors, signals, duration or inf)
        summary = out / "summary.json"
        summary.write_text(json.dumps(robot.summary(), indent=2) + "\n", encoding="utf-8")
        terminal.result(f"wrote {summary}")


def _run(
    robot: EmulatedRobot, lidar: Cable, base: Cable, signals: deque[int], duration: float
) -> None:
    began, cables = time.monotonic(), (lidar, base)
    keyboard = [sys.stdin.fileno()] if _has_the_terminal() else []
    moved_at, collisions = inf, 0
    while robot.time < duration:
        plugged = [cable.descriptor for cable in cables if cable.descriptor is not None]
        ready = select.select(plugged + keyboard, [], [], _STEP)[0]
        seconds = time.monotonic() - began - robot.time
        parts = ceil(seconds / (2 * _STEP))
        for _ in range(parts):
            robot.advance(seconds / parts)
            for cable in cables:
                cable.advance(seconds / parts)
        for cable in cables:
            if cable.descriptor in ready:
                cable.answer()

        if keyboard and keyboard[0] in ready:
            if _has_the_terminal() and os.read(keyboard[0], 1024):
                _toggle(lidar)
            else:
                keyboard = []
        while signals:
            if (number := signals.popleft()) not in (signal.SIGUSR1, signal.SIGUSR2):
                return
            _toggle(lidar if number == signal.SIGUSR1 else base)

        if robot.body.collisions > collisions:
            collisions = robot.body.collisions
            terminal.say(f"collision {collisions}, at {_text_of(robot.body.pose)}")
        if robot.is_moving:
            moved_at = robot.time
        elif robot.time > moved_at + _SETTLED:
            moved_at = inf
            terminal.say(
                f"at rest at {_text_of(robot.body.pose)}, after {robot.body.distance:.3f} m "
                f"and {degrees(robot.turned):.1f} degrees in all"
            )


def _reset(
    robot: EmulatedRobot, build: type[BridgeEmulator | CreateEmulator]
) -> BridgeEmulator | CreateEmulator:
    robot.power((0.0, 0.0))
    return build(robot)


def _toggle(cable: Cable) -> None:
    if cable.descriptor is None:
        cable.plug_in()
    else:
        cable.unplug()
    terminal.say(f"{cable.link} is {'unplugged' if cable.descriptor is None else 'plugged in'}")


def _has_the_terminal() -> bool:
    """A job in the background is stopped if it reads the keyboard."""
    try:
        return sys.stdin is not None and os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError):
        return False


@contextlib.contextmanager
def _holding(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield
        finally:
            os.close(descriptor)
    except BlockingIOError:
        raise InputError(f"{folder}: another emulator is using it\n  give another --out") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}\n  give another --out") from None


@contextlib.contextmanager
def _noting_signals() -> Iterator[deque[int]]:
    noted: deque[int] = deque()
    with contextlib.ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"):
            number = signal.Signals[name]
            stack.callback(
                signal.signal, number, signal.signal(number, lambda n, _: noted.append(n))
            )
        yield noted


def _pose_from(text: str) -> Pose2:
    try:
        x, y, heading = map(float, text.strip("[] ").replace(",", " ").split())
    except ValueError:
        raise InputError(f"--start takes [x, y, heading], not {text}") from None
    return Pose2(x, y, heading)


def _text_of(pose: Pose2) -> str:
    return "[" + ",".join(f"{round(value, 3):g}" for value in pose) + "]"
