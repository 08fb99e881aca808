"""Make sure that another machine has the very Flow that runs here."""

import base64
import hashlib
import re
import tempfile
import zipfile
from importlib import metadata
from pathlib import Path
from typing import IO

from flow import InputError
from flow.errors import nearest
from flow_tools import terminal
from flow_tools.deploy.ssh import Machine
from flow_tools.own_files import fingerprint, own_files

_DISTRIBUTION = "flow-robotics"
_VENV = ".flow/venv"
_OLDEST_PYTHON = (3, 11)

_VERSION = '"$1" -V 2>&1'

# $1 is a Python, $2 the wheel's name, $3 the environment's folder and $4 the extras.
# Dependencies come first, so that an install that fails is not taken for a whole one next time.
_INSTALL = """
set -e
mkdir -p .flow
trap 'rm -f ".flow/$2"' EXIT
cat > ".flow/$2"
test -x "$3/bin/pip" || "$1" -m venv --system-site-packages "$3" >&2
"$3/bin/pip" install --quiet ".flow/$2$4"
"$3/bin/pip" install --quiet --force-reinstall --no-deps ".flow/$2"
"""


def check_extras(extras: list[str]) -> None:
    """pip only warns of an extra that does not exist."""
    known = metadata.metadata(_DISTRIBUTION).get_all("Provides-Extra") or []
    for extra in extras:
        if extra not in known:
            raise InputError(
                f"--extra {extra}: Flow has no such extra\n  {nearest(extra, known, 'extras')}"
            )


def python_with_flow(machine: Machine, python: str, extras: list[str]) -> str:
    """The path there of a Python that has it, which is installed in ~/.flow/venv if need be."""
    own = f"{_VENV}/bin/python"
    if not extras:  # only pip can tell whether those are there
        for candidate in (python, own):
            if found := _path_if_same_flow(machine, candidate):
                return found
    _check_python(machine, python, own)
    _install(machine, python, extras)
    if found := _path_if_same_flow(machine, own):
        return found
    raise InputError(
        f"{machine.destination}: Flow was installed in ~/{_VENV}, and does not run there\n"
        f"  to see why, run there: ~/{own} -m flow_tools.own_files"
    )


def _path_if_same_flow(machine: Machine, python: str) -> str | None:
    theirs, _, path = machine.last_line('"$1" -P -m flow_tools.own_files', python).partition(" ")
    return path if theirs == fingerprint() else None


def _check_python(machine: Machine, python: str, own: str) -> None:
    """That of an environment which is there already, or else the one that will make it."""
    needed = "Flow needs Python {}.{} or newer".format(*_OLDEST_PYTHON)
    for candidate, fix in (
        (own, f"remove ~/{_VENV} there, so that it is made anew"),
        (python, "install one there, and name it with --python PATH"),
    ):
        if found := re.fullmatch(r"Python (\d+)\.(\d+).*", machine.last_line(_VERSION, candidate)):
            if (int(found[1]), int(found[2])) >= _OLDEST_PYTHON:
                return
            raise InputError(
                f"{machine.destination}: {candidate} is {found[0]}, and {needed}\n  {fix}"
            )
    raise InputError(f"{machine.destination}: there is no {python}, and {needed}\n  {fix}")


def _install(machine: Machine, python: str, extras: list[str]) -> None:
    version = metadata.version(_DISTRIBUTION)
    terminal.say(
        f"installing Flow {version} on {machine.destination}, in ~/{_VENV}; "
        "the first time, this can take minutes"
    )
    name = f"flow_robotics-{version}-py3-none-any.whl"
    wanted = f"[{','.join(extras)}]" if extras else ""
    with tempfile.TemporaryFile() as wheel:
        _write_wheel(wheel, version)
        wheel.seek(0)
        try:
            machine.do("install Flow", _INSTALL, python, name, _VENV, wanted, stdin=wheel)
        except InputError as error:
            raise InputError(
                f"{error}\n  that machine needs Python's venv module, and a network on which "
                "pip can fetch Flow's dependencies"
            ) from None


def _write_wheel(stream: IO[bytes], version: str) -> None:
    """From the installed files, since this Flow may have come from a checkout or a git URL."""
    distribution, info = metadata.distribution(_DISTRIBUTION), f"flow_robotics-{version}.dist-info"
    contents = {name: Path(file).read_bytes() for name, file in own_files().items()}
    for name in ("METADATA", "entry_points.txt"):
        contents[f"{info}/{name}"] = (distribution.read_text(name) or "").encode()
    contents[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = []
    for name, content in contents.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        record.append(f"{name},sha256={digest},{len(content)}\n")
    contents[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in contents.items():
            wheel.writestr(name, content)
