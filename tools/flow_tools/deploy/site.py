"""One host's folder on its machine: copy it there, run it, stop it, and fetch what it wrote."""

import os
import re
import shutil
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from flow import InputError
from flow.runtime.folder import next_free
from flow_tools import terminal
from flow_tools.deploy.bundle import MANIFEST, Bundle
from flow_tools.deploy.ssh import Machine
from flow_tools.deploy.systemd import unit_text

# In each script, $1 is the host's folder.

# After a power cut the file is still there, and its number may be another program's.
_RUNNING_PROCESS = """
pid=$(cat "$1/pid") && ps -ww -o args= -p "$pid" | grep -q flow_tools && echo "$pid"
"""
# What the last deployment copied goes first, so that a file deleted here is not used there.
_UNPACK = f"""
set -e
umask 077
mkdir -p "$1/files/$2"
cd "$1"
test ! -f {MANIFEST} || xargs -0 rm -f -- < {MANIFEST}
rm -f pid
tar --no-same-owner -xf -
pwd
"""
# It outlives a lost connection, as a robot must, and its process id lets a new one stop it.
_RUN = """
home=$1; cd "$home/files/$2" || exit 2; shift 2
"$@" & echo $! > "$home/pid"
wait $!; status=$?; rm -f "$home/pid"; exit $status
"""
_STOP = 'test -f "$1/pid" && kill "$(cat "$1/pid")"'
_STOP_AND_PACK = """
if test -f "$1/pid" && kill "$(cat "$1/pid")" 2>/dev/null; then
  for _ in 1 2 3 4 5 6 7 8 9 10; do test -f "$1/pid" && sleep 1; done
fi
cd "$1/runs" 2>/dev/null || exit 0
for run in "$2" "$2"-*; do test -d "$run" && set -- "$@" "./$run"; done
shift 2; test $# -eq 0 || tar -cf - "$@"
"""

# In these two, $1 is the unit's name.
_WRITE_UNIT = 'mkdir -p .config/systemd/user && cat > ".config/systemd/user/$1"'
_ENABLE_UNIT = (
    'systemctl --user daemon-reload && systemctl --user enable "$1" && loginctl enable-linger'
)


def refuse_if_running(machine: Machine, graph_name: str, host: str) -> None:
    if process := machine.last_line(_RUNNING_PROCESS, _home_of(graph_name, host)):
        raise InputError(
            f"{machine.destination}: {host} is still running there, from an earlier `flow deploy`\n"
            f"  stop it with: {machine.as_typed('kill', process)}"
        )


def copy_to(machine: Machine, graph_name: str, host: str, bundle: Bundle, key_file: Path) -> str:
    """Returns the absolute path of the host's folder there."""
    with tempfile.TemporaryFile() as archive:
        bundle.pack(archive, key_file)
        archive.seek(0)
        home = _home_of(graph_name, host)
        return machine.do("copy the graph", _UNPACK, home, bundle.folder, stdin=archive)


def _home_of(graph_name: str, host: str) -> str:
    return f".flow/graphs/{graph_name}/{host}"


@dataclass(frozen=True)
class Site:
    host: str
    machine: Machine
    home: str
    folder: str
    """Where it runs, relative to `home/files`."""
    flow_run: list[str]

    def command(self, label: str, options: list[str]) -> list[str]:
        """What to execute here, in order to run the host there. `label` names the run's folder."""
        flow_run = [*self.flow_run, *options, f"--out={self.home}/runs/{label}"]
        return self.machine.command(_RUN, self.home, self.folder, *flow_run)

    def stop(self) -> None:
        self.machine.attempt(_STOP, self.home)

    def fetch(self, label: str, folder: Path) -> bool:
        """Copy the run's files into `folder`. Returns whether the machine could be reached."""
        with tempfile.TemporaryFile() as archive:
            if self.machine.attempt(_STOP_AND_PACK, self.home, label, stdout=archive).returncode:
                where = f"{self.machine.destination}:{self.home}/runs/{label}"
                terminal.say(
                    f"{self.host} cannot be reached, and may still be running; "
                    f"its log is in {where}"
                )
                return False
            if archive.seek(0, os.SEEK_END):
                archive.seek(0)
                with tarfile.open(fileobj=archive) as files:
                    for member in files:
                        self._extract(files, member, label, folder)
        return True

    def _extract(
        self, files: tarfile.TarFile, member: tarfile.TarInfo, label: str, folder: Path
    ) -> None:
        parts = PurePosixPath(member.name).parts
        content = files.extractfile(member) if member.isfile() else None
        if content is None or len(parts) < 2 or ".." in parts or not parts[0].startswith(label):
            return
        # A host that joined a second run has a second folder, LABEL-2, as this machine does.
        run = folder.with_name(folder.name + parts[0].removeprefix(label))
        target = run.joinpath(*parts[1:])
        if target.exists():
            target = next_free(run.joinpath(self.host, *parts[1:]))
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as copy:
            shutil.copyfileobj(content, copy)

    def install_unit(self, graph_name: str) -> None:
        unit = f"flow-{graph_name}-{plain_name(self.host)}.service"
        folder = str(PurePosixPath(self.home, "files", self.folder))
        with tempfile.TemporaryFile() as text:
            text.write(unit_text(f"{graph_name} on {self.host}", folder, self.flow_run).encode())
            text.seek(0)
            self.machine.do("write the unit", _WRITE_UNIT, unit, stdin=text)
        where = self.machine.destination
        terminal.result(f"wrote {where}:.config/systemd/user/{unit}; runs go to {folder}/runs")
        if self.machine.attempt(_ENABLE_UNIT, unit).returncode:
            terminal.result(
                f"to enable it, run on {where}:\n  systemctl --user enable {unit}\n"
                "  sudo loginctl enable-linger $USER"
            )
        else:
            terminal.result(
                f"it starts at boot; to start it now, run on {where}:\n"
                f"  systemctl --user restart {unit}"
            )


def plain_name(name: str) -> str:
    """With only what may stand in the name of a folder and of a systemd unit."""
    return re.sub(r"[^\w-]", "_", name, flags=re.ASCII)
