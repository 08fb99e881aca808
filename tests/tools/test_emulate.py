"""`flow emulate`, and the graph `robot` through it."""

import json
import shlex
import signal
import subprocess
import sys
from math import dist

import pytest

from support.running import flow_command, logged, wait_until

GOAL = (3.3, 2.2, 1.57)


@pytest.fixture
def rehearse(site):
    """Starts the emulator, and then the command that it suggests."""

    def start(*options, settings=()):
        emulator = site.flow("emulate", "--out", site.folder / "emulator", *options)
        emulator.wait_to_say("goal=")
        suggested = shlex.split(emulator.said.split("  flow ")[1].splitlines()[0])
        suggested = [f"goal={list(GOAL)}" if w.startswith("goal=") else w for w in suggested]
        more = [f"--set={setting}" for setting in (f"port={site.port}", *settings)]
        return emulator, site.flow(*suggested, *more, "--out", site.run)

    return start


def finish(site, emulator, robot):
    assert robot.process.wait(240) == 0, robot.said
    assert emulator.stop() == 0
    summary = json.loads((site.folder / "emulator/summary.json").read_text())
    assert summary["collisions"] == 0
    assert dist(summary["pose"][:2], GOAL[:2]) < 0.2
    assert not (site.folder / "emulator/lidar").is_symlink()
    assert site.ask("replay", site.run).stdout.splitlines()[-1].startswith("identical")


def wait_to_travel(site, metres):
    def has_travelled():
        poses = site.so_far("base.odometry", "pose")
        return poses and dist(poses[-1][:2], (0, 0)) > metres

    site.wait_for_more("base.odometry")
    wait_until(has_travelled)


@pytest.mark.slow
def test_robot_reaches_its_goal_though_the_lidar_and_the_base_are_unplugged(site, rehearse):
    emulator, robot = rehearse()
    wait_to_travel(site, 0.2)
    rests = emulator.said.count("at rest")
    emulator.process.send_signal(signal.SIGUSR1)
    robot.wait_to_say("the device is gone")
    emulator.wait_to_say("at rest", rests + 1)
    assert robot.process.poll() is None
    emulator.process.send_signal(signal.SIGUSR1)
    robot.wait_to_say("lidar: connected")

    wait_to_travel(site, 0.7)
    emulator.process.send_signal(signal.SIGUSR2)
    robot.wait_to_say("base: the device is gone")
    emulator.process.send_signal(signal.SIGUSR2)
    robot.wait_to_say("began anew")
    finish(site, emulator, robot)
    assert {log.name for log in site.run.glob("*.mcap")} == {"robot.mcap", "laptop.mcap"}
    places = [pose[:2] for pose in logged(site.run, "base.odometry", "pose")]
    assert max(map(dist, places, places[1:])) < 0.3  # a reset taken for travel would be 0.7


@pytest.mark.slow
def test_a_create_reaches_its_goal_on_a_map_that_it_draws_on_the_way(site, rehearse):
    settings = ["localization=new_map", "allow_unknown=true"]
    finish(site, *rehearse("--base", "Create2", settings=settings))
    assert (site.run / "map.yaml").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--start", "1,2"], "--start takes [x, y, heading]"),
        (["--start", "[nan, 1, 0]"], "three finite numbers"),
        (["--start", "[4.55, 1, 0]"], "inside a wall"),
        (["--world", "ofice"], "office, maze"),
        (["--for", "0"], "positive number"),
        (["--out", "taken"], "give another --out"),
    ],
)
@pytest.mark.slow
def test_what_cannot_be_emulated_is_refused(tmp_path, options, words):
    (tmp_path / "taken").touch()
    done = flow_command("emulate", *options, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("base", ["ArduinoBridge", "Create2", "HBridge"])
def test_the_pis_side_loads_neither_numba_nor_scipy(base):
    program = f"""
import sys
from flow.graph.recipe import recipe_for, settings_from_arguments
from flow.net.host import load_share
load_share(recipe_for("robot", settings_from_arguments(["base={base}"])), "robot")
print(sorted({{"numba", "scipy", "flow_components.drivers.bases.motors"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "['flow_components.drivers.bases.motors']\n", done.stderr
