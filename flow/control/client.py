"""Find a running graph's processes, and ask things of them."""

import contextlib
import os
from pathlib import Path

import msgspec
import zmq

from flow.control.requests import Describe, Description, Reply, Request, socket_folder
from flow.errors import InputError, short_path
from flow.net import frames
from flow.net.keys import Keys, read_keys
from flow.net.routes import Address
from flow.net.sockets import Context

_PATIENCE_MS = 3000


class GoneError(InputError):
    pass


class Connection:
    def __init__(self, endpoint: str, name: str, keys: Keys | None = None) -> None:
        """With `keys`, `name` is the host at the other end."""
        self.name = name
        context: Context = zmq.Context.instance()
        self._socket = context.socket(zmq.DEALER)
        self._socket.linger, self._socket.reconnect_ivl = 0, -1
        self._socket.sndtimeo, self._socket.ipv6 = _PATIENCE_MS, "[" in endpoint
        if keys:
            keys.secure(self._socket, name)
        self._socket.connect(endpoint)
        if keys:
            self._socket.send(frames.encode(frames.ToolHello()))
        self.description = self.describe()

    def ask(self, request: Request) -> Reply:
        with contextlib.suppress(zmq.Again):
            self._socket.send(msgspec.msgpack.encode(request))
            if self._socket.poll(_PATIENCE_MS):
                return msgspec.msgpack.decode(self._socket.recv(), type=Reply)
        self._socket.close()
        raise GoneError(f"{self.name} does not answer: it has ended, is stuck, or has other keys")

    def describe(self) -> Description:
        description = self.ask(Describe()).description
        if description is None:
            raise InputError(f"{self.name} runs a Flow that this one cannot talk to")
        return description


def connect_to_host(address: Address, host: str, key_file: Path) -> Connection:
    keys = read_keys(key_file)
    if host not in keys.public:
        raise InputError(f"{short_path(key_file)}: these keys do not know {host}")
    return Connection(address.to_dial, host, keys)


def connect_to_run(choice: str | None) -> list[Connection]:
    """Every process of one run that is here, and those of its hosts that a key here can reach."""
    runs: dict[str, list[Connection]] = {}
    for connection in _local_connections():
        runs.setdefault(connection.description.run, []).append(connection)
    found = [run for run in runs.values() if any(_matches(c.description, choice) for c in run)]
    if len(found) > 1:
        here = os.path.realpath(".")
        found = [run for run in found if any(c.description.cwd == here for c in run)] or found
    if len(found) != 1:
        listed = [f"\n  {_label(c.description)}" for run in runs.values() for c in run]
        if not runs:
            raise InputError(
                "no graph is running here\n  for one on another machine, give --graph GRAPH"
            )
        cause = "several graphs are running" if found else f"nothing that runs here is {choice}"
        raise InputError(f"{cause}: choose with --run{''.join(listed)}")
    connections = found[0]
    for local in list(connections):
        for peer in local.description.reachable:
            if all(peer.host not in other.description.hosts for other in connections):
                key_file = Path(local.description.key_file)
                connections.append(
                    connect_to_host(Address.parse(peer.address), peer.host, key_file)
                )
    return connections


def _local_connections() -> list[Connection]:
    """Raises `GoneError` if there are processes, and none answers."""
    connections, silence = [], None
    for path in sorted(socket_folder().glob("*.sock")):
        try:
            os.kill(int(path.stem), 0)
            connections.append(Connection(f"ipc://{path}", f"process {path.stem}"))
        except (ProcessLookupError, PermissionError):
            path.unlink(missing_ok=True)  # its process was killed
        except GoneError as error:
            silence = error
        except (ValueError, zmq.ZMQError):
            continue
    if silence and not connections:
        raise silence
    return connections


def _matches(description: Description, choice: str | None) -> bool:
    if choice is None or choice in (str(description.process), description.graph):
        return True
    if Path(choice).name in (f"{description.graph}.yaml", f"{description.graph}.yml"):
        return True
    return bool(description.folder) and Path(choice).resolve() == Path(description.folder).resolve()


def _label(description: Description) -> str:
    folder = f", in {short_path(description.folder)}" if description.folder else ""
    return f"{description.process}: {description.graph}{folder}"
