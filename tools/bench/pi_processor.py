"""Record the Pi's side of `robot` on an emulated arm64 processor, and replay it on this one.

Run it on Debian with qemu-user installed: `PYTHONPATH=tools python -m bench.pi_processor`.
It unpacks Debian's arm64 Python and the base dependencies' wheels into a folder, and installs
nothing. The status is 0 only if every check holds.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

from bench.bad_network import free_port
from bench.pi_side import ROBOT, emulated_robot
from bench.processes import FLOW, running

PROJECT = Path(__file__).parents[2]
PI_OS = {"bookworm": ("3.11", 36), "trixie": ("3.13", 41)}
"""Each release's Python, and the minor version of its glibc."""
GAIN = "base.loops.kp"
PATIENCE = 600  # seconds

Check = tuple[str, bool, str]


def pip_for_arm(command: list[str], python: str, glibc: int) -> subprocess.CompletedProcess[str]:
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    wanted = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]
    options = [f"--platform={tag}_aarch64" for tag in tags]
    options += [f"--python-version={python}", "--only-binary=:all:", "--quiet"]
    pip = [sys.executable, "-m", "pip", *command, *options, *wanted]
    return subprocess.run(pip, capture_output=True, text=True, check=False)


def wheels_exist(folder: Path) -> Iterator[Check]:
    for release, (python, glibc) in PI_OS.items():
        wheels = folder / f"wheels-{release}"
        done = pip_for_arm(["download", f"--dest={wheels}"], python, glibc)
        found = done.stderr if done.returncode else f"{len(list(wheels.glob('*.whl')))} wheels"
        yield f"Every base dependency has a wheel for Pi OS {release}", not done.returncode, found


def unpack_debian(root: Path) -> None:
    """apt, with this machine's sources but a state of its own."""
    state = root.with_name("apt")
    for part in ("lists/partial", "archives/partial"):
        (state / part).mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures::": "arm64",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    download = ["install", "--download-only", "--no-install-recommends", "python3", "libstdc++6"]
    subprocess.run([*apt, *download], check=True)
    root.mkdir(exist_ok=True)
    for package in state.glob("archives/*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, root], check=True)
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")


def flow_on_arm(folder: Path, qemu: str) -> list[str]:
    """The command that is `flow` on a Pi 4's core."""
    root, packages = folder / "root", folder / "packages"
    if not (root / "usr/bin/python3").exists():
        unpack_debian(root)
    python = (root / "usr/bin/python3").resolve()
    if not packages.exists():
        version = python.name.removeprefix("python")
        glibc = dict(PI_OS.values()).get(version, 36)
        pip_for_arm(["install", f"--target={packages}"], version, glibc).check_returncode()
    install = ["install", "--quiet", "--no-deps", "--upgrade", f"--target={packages}", str(PROJECT)]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    environment = ["env", "-i", f"HOME={Path.home()}", f"PYTHONPATH={packages}"]
    if runtime := os.environ.get("XDG_RUNTIME_DIR"):
        environment.append(f"XDG_RUNTIME_DIR={runtime}")
    return [*environment, qemu, "-cpu", "cortex-a72", "-L", str(root), str(python), *FLOW[1:]]


def record(on_arm: list[str], folder: str) -> Iterator[Check]:
    graph = [*ROBOT, f"--set=port={free_port()}", "--set=base_port=emulator/base", "--out=run"]
    with (
        emulated_robot(folder),
        running([*on_arm, *graph, "--host=robot"], folder) as pi,
        running([*FLOW, *graph, "--host=laptop"], folder),
    ):
        status = pi.wait(PATIENCE)
    truth = json.loads(Path(folder, "emulator/summary.json").read_text())
    drive = f"status {status}, {truth['distance']:.1f} m, {truth['collisions']} collisions"
    yield "The robot reaches its goal", status == 0 and not truth["collisions"], drive


def replays(folder: str) -> Iterator[Check]:
    same = ("identical", "within tolerance")
    for what, options, verdicts in (
        ("Its log replays here", [], same),
        ("Setting a gain to what it was changes nothing", [f"--set={GAIN}=1.0"], same),
        ("A gain that is 0.1% higher is caught", [f"--set={GAIN}=1.001"], ("different",)),
    ):
        command = [*FLOW, "replay", "run/robot.mcap", *options]
        report = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
        verdict = report.strip().rpartition("\n")[2]
        yield what, verdict.startswith(verdicts) and "aarch64" in report, verdict


def checks(folder: Path, qemu: str) -> Iterator[Check]:
    yield from wheels_exist(folder)
    on_arm, site = flow_on_arm(folder, qemu), tempfile.mkdtemp(prefix="drive-", dir=folder)
    yield from record(on_arm, site)
    yield from replays(site)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for the downloads and the logs")
    keep = parser.parse_args().keep
    if not (qemu := shutil.which("qemu-aarch64") or shutil.which("qemu-aarch64-static")):
        sys.exit("this needs qemu-aarch64\n  sudo apt-get install qemu-user")
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(keep or scratch).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for what, holds, found in checks(folder, qemu):
            print(f"{'ok' if holds else 'FAILED'}: {what}: {found}", flush=True)
            failures += not holds
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
