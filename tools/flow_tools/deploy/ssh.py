"""One machine, reached through the user's own `ssh`."""

import contextlib
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from flow import InputError

_DESTINATION = re.compile(r"[\w\[][\w.@:%\[\]/-]*")
_WITH_PORT = re.compile(r"[^:]+:\d+")
_ERROR_LINES_SHOWN = 8


class Machine:
    def __init__(self, destination: str, config: Path | None, socket: str) -> None:
        """All commands share one connection, through `socket`."""
        self.destination = destination
        self._config = ["-F", str(config)] if config else []
        self._options = [
            *self._config,
            "-oControlMaster=auto",
            f"-oControlPath={socket}",
            "-oControlPersist=60",
            "-oConnectTimeout=10",
            "-oServerAliveInterval=5",
            "-oServerAliveCountMax=6",
        ]

    def as_typed(self, *words: str) -> str:
        """The command with which the user would run `words` there."""
        return shlex.join(["ssh", *self._config, self.destination, *words])

    def command(self, script: str, *arguments: str) -> list[str]:
        """`script` is ours. All that comes from a user goes in `arguments`, as $1, $2..."""
        remote = shlex.join(["sh", "-c", script, "flow", *arguments])
        return ["ssh", *self._options, "-T", "--", self.destination, remote]

    def attempt(
        self,
        script: str,
        *arguments: str,
        stdin: IO[bytes] | None = None,
        stdout: IO[bytes] | None = None,
    ) -> "subprocess.CompletedProcess[bytes]":
        return subprocess.run(
            self.command(script, *arguments),
            stdin=stdin or subprocess.DEVNULL,
            stdout=stdout or subprocess.PIPE,
            stderr=subprocess.PIPE,
            check=False,
        )

    def last_line(self, script: str, *arguments: str) -> str:
        """The last line that the script prints, or "" if it fails."""
        result = self.attempt(script, *arguments)
        return "" if result.returncode else _last_line(result.stdout)

    def do(self, what: str, script: str, *arguments: str, stdin: IO[bytes] | None = None) -> str:
        """As `last_line`, but a failure raises "could not `what`", with the script's errors."""
        result = self.attempt(script, *arguments, stdin=stdin)
        if result.returncode:
            said = result.stderr.decode(errors="replace").strip().splitlines()[-_ERROR_LINES_SHOWN:]
            raise InputError("\n  ".join([f"{self.destination}: could not {what}", *said]))
        return _last_line(result.stdout)

    def hang_up(self) -> None:
        command = ["ssh", *self._options, "-O", "exit", "--", self.destination]
        subprocess.run(command, capture_output=True, check=False)


def _last_line(output: bytes) -> str:
    """Earlier ones may come from the user's login scripts."""
    return output.decode(errors="replace").strip().rpartition("\n")[2]


@contextlib.contextmanager
def reach(destination: str, config: Path | None) -> Iterator[Machine]:
    """Over one shared connection, so that a password is asked for once."""
    if not _DESTINATION.fullmatch(destination):
        raise InputError(f"{destination!r} is not a machine for ssh\n  write it as USER@MACHINE")
    if _WITH_PORT.fullmatch(destination):
        raise InputError(
            f"{destination}: ssh takes no port in this form\n"
            f"  leave the port out, or if it is sshd's own, write ssh://{destination}"
        )
    if config and not config.exists():
        raise InputError(f"--ssh-config {config}: there is no such file")
    if shutil.which("ssh") is None:
        raise InputError("there is no `ssh` on this machine\n  install the OpenSSH client")
    # Under /tmp, since the path of a socket must be short.
    with tempfile.TemporaryDirectory(prefix="flow-ssh-", dir="/tmp") as folder:
        machine = Machine(destination, config, f"{folder}/socket")
        # Its errors go straight to the terminal: the lasting connection would hold a pipe open.
        first = subprocess.run(machine.command(":"), stdout=subprocess.DEVNULL, check=False)
        if first.returncode:
            raise InputError(
                f"{destination}: ssh could not log in, for the reason above\n"
                f"  `{machine.as_typed()}` must work first; "
                "--ssh HOST=USER@MACHINE names another user or machine"
            )
        try:
            yield machine
        finally:
            machine.hang_up()
