"""The sketch itself, compiled for this machine."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from flow_tools.emulation.bases import BridgeEmulator
from support.bases import piloted
from support.running import wait_until
from support.serial_devices import Terminal

HOST = Path(__file__).parents[2] / "tools/firmware/host"
MILLISECOND = b"\xff"
TOP_COUNTS_A_SECOND = 4000

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    compiler = next(filter(None, map(shutil.which, ("c++", "g++", "clang++"))), None)
    if compiler is None:
        pytest.skip("needs a C++ compiler: c++, g++ or clang++")
    program = tmp_path_factory.mktemp("firmware") / "board"
    command = [compiler, "-std=c++11", "-Wall", "-Wextra", f"-I{HOST}", HOST / "main.cpp"]
    command += ["-o", program]
    checked = subprocess.run([*command, "-fsanitize=undefined", "-fno-sanitize-recover=all"])
    if checked.returncode:  # the sanitizer's library is not always installed
        subprocess.run(command, check=True)
    return program


def changes_in(text):
    """Each is milliseconds, left and right."""
    return [tuple(map(int, line.split())) for line in text.splitlines(True) if line[-1:] == "\n"]


def stepped(firmware, script):
    done = subprocess.run([firmware, "stepped"], input=script, capture_output=True, check=True)
    return done.stdout.decode().split("\r\n")[:-1], changes_in(done.stderr.decode())


def test_motors_stop_300_ms_after_the_last_command_though_polls_go_on_and_the_clock_wraps(firmware):
    script = b"o 200 -90\r" + 50 * MILLISECOND + b"o 200 -90\r" + 50 * (b"e\r" + 10 * MILLISECOND)
    assert stepped(firmware, script)[1] == [(0, 200, -90), (350, 0, 0)]


def test_the_encoders_count_every_edge_either_way_and_reset(firmware):
    second = 10 * (b"o 255 -51\r" + 100 * MILLISECOND)
    answers, _ = stepped(firmware, second + b"r\re\r" + second + b"e\r")
    assert answers[11] == "0 0"
    counts = [int(word) for word in answers[-1].split()]
    assert counts == pytest.approx([TOP_COUNTS_A_SECOND, -TOP_COUNTS_A_SECOND / 5], abs=2)


def test_its_own_loops_hold_a_speed_and_time_out_too(firmware):
    second = 10 * (b"m 60 -25\r" + 100 * MILLISECOND)
    answers, changes = stepped(firmware, 2 * second + b"r\r" + second + b"e\r" + 999 * MILLISECOND)
    assert [int(word) for word in answers[-1].split()] == pytest.approx([1800, -750], rel=0.01)
    assert changes[-1] == (3200, 0, 0)


BAD_LINES = [b"o 256 0", b"o 1", b"o 1 2 3", b"o nan 1", b"o 1.5 1", b"o 1-1", b"o - 1", b"x"]
BAD_LINES += [b"m 99999999999999 1", b"u 1:1:1:0", b"o 1 1\0", b"o 1 1" + b" " * 40 + b"1", b"o1 1"]


@pytest.mark.parametrize("line", BAD_LINES)
def test_a_line_that_makes_no_sense_stops_the_motors(firmware, line):
    answers, changes = stepped(firmware, b"o 9 9\r" + line + b"\rb\r\n")
    assert answers == ["OK", "Invalid Command", "57600"]
    assert changes == [(0, 9, 9), (0, 0, 0)]


def test_no_noise_crashes_it_or_keeps_it_from_the_next_command(firmware):
    alphabet = np.frombuffer(b"omu  ::--0123456789\r\0\xff\x80", np.uint8)
    noise = np.random.default_rng(0).choice(alphabet, 50_000).tobytes()
    answers, changes = stepped(firmware, noise + b"\ro 7 -7\r")
    assert (answers[-1], changes[-1][1:]) == ("OK", (7, -7))
    assert np.abs(np.array(changes)[:, 1:]).max() <= 255


def test_the_emulator_answers_as_the_firmware_does(firmware):
    powered = []

    class Still:
        power = hold = staticmethod(powered.append)
        counts = staticmethod(lambda: (0, 0))

    script = b"\r".join([b"e", b"b", b"r", b"o 255 -255", b"m 3 4", *BAD_LINES, b""])
    emulated = BridgeEmulator(Still()).receive(script).decode().split("\r\n")[:-1]
    assert emulated == stepped(firmware, script)[0]
    assert powered[2:] == [(0, 0)] * len(BAD_LINES)


def test_the_real_driver_turns_the_wheels_and_they_stop_when_the_pi_dies(firmware, graph, site):
    told = site.folder / "pwm.txt"
    with Terminal() as terminal, told.open("w") as file:
        board = subprocess.Popen(
            [firmware], stdin=terminal.master, stdout=terminal.master, stderr=file
        )
        try:
            path = graph(piloted("ArduinoBridge", terminal.path, site.folder, valid_for=600))
            pi = site.flow("run", path, "--out", site.run, "--set", "base.motors.max_hold=600")
            wait_until(lambda: [c for c in site.so_far("base.encoders", "counts") if c[0] > 2000])
            wait_until(lambda: changes_in(told.read_text())[-1][1:] == (102, -51))
            pi.process.kill()
            wait_until(lambda: changes_in(told.read_text())[-1][1:] == (0, 0))
        finally:
            board.kill()
            board.wait()
    left, right = site.so_far("base.encoders", "counts")[-1]
    assert left / right == pytest.approx(-2, rel=0.05)
    assert site.ask("replay", site.run, "--only", "base.decoder").returncode == 0
