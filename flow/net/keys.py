"""A file for each host, with its own secret key and every host's public one."""

import os
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import msgspec
import zmq

from flow.errors import InputError, short_path
from flow.graph import registry
from flow.text import decode_text

FOLDER = "flow-keys"
VERSION = 1

_Key = Annotated[str, msgspec.Meta(pattern=r"^[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}$")]


class Keys(msgspec.Struct, frozen=True):
    version: int
    host: str
    secret: _Key
    public: dict[str, _Key]

    def __repr__(self) -> str:
        return f"Keys(host={self.host!r})"  # so that no traceback shows the secret

    def secure(self, socket: "zmq.Socket[bytes]", peer: str) -> None:
        """Set up a socket that is about to dial `peer`."""
        socket.curve_secretkey = self.secret.encode()
        socket.curve_publickey = self.public[self.host].encode()
        socket.curve_serverkey = self.public[peer].encode()

    def holder_of(self, public_key: str) -> str | None:
        return next((host for host, key in self.public.items() if key == public_key), None)


def key_file(folder: Path, host: str) -> Path:
    return folder / f"{host}.key"


def find_keys(graph_file: str, chosen: Path | None) -> Path | None:
    """The folder that was chosen, or else the one beside the graph or in the current folder."""
    if chosen is not None and not chosen.is_dir():
        cause = "there is no such folder of keys"
        if chosen.exists():
            cause = (
                f"--keys takes the folder that holds the key\n  give {short_path(chosen.parent)}"
            )
        raise InputError(f"{short_path(chosen)}: {cause}")
    candidates = [chosen] if chosen else [Path(graph_file).with_name(FOLDER), Path(FOLDER)]
    return next((folder.absolute() for folder in candidates if folder.is_dir()), None)


def folder_for(graph_file: str) -> Path:
    """Where a graph's keys are, or are to be written: beside it, unless it is a ready graph."""
    is_ready = Path(graph_file) in registry.ready_graphs().values()
    return find_keys(graph_file, None) or (
        Path(FOLDER) if is_ready else Path(graph_file).with_name(FOLDER)
    )


def read_keys(file: Path) -> Keys:
    name = short_path(file)
    try:
        if file.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            raise InputError(f"{name}: other users can read this secret key\n  chmod 600 {name}")
        keys = msgspec.json.decode(decode_text(file.read_bytes(), name), type=Keys)
    except OSError as error:
        fix = "copy it from where `flow keys` made it, or use `flow deploy`"
        raise InputError(f"{name}: cannot be read: {error.strerror}\n  {fix}") from None
    except msgspec.DecodeError as error:
        raise InputError(f"{name}: this is not a key file: {error}") from None
    if keys.version > VERSION:
        raise InputError(f"{name}: it has version {keys.version}, and this Flow reads {VERSION}")
    if keys.host != file.stem or keys.host not in keys.public:
        raise InputError(f"{name}: this is the key of {keys.host}, not of {file.stem}")
    return keys


def pair(folder: Path, hosts: Iterable[str], replace: bool = False) -> list[Path]:
    """Returns the files that it wrote. Hosts that have keys keep them, unless `replace`."""
    known = [] if replace else [read_keys(file) for file in sorted(folder.glob("*.key"))]
    secrets = {keys.host: keys.secret for keys in known}
    public = {host: key for keys in known for host, key in keys.public.items()}
    for host in hosts:
        if host not in public:
            public[host], secrets[host] = (key.decode() for key in zmq.curve_keypair())
    changed = [Keys(VERSION, host, secret, public) for host, secret in secrets.items()]
    changed = [keys for keys in changed if keys not in known]
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not any(folder.iterdir()):
            (folder / ".gitignore").write_text("*\n")
        for keys in changed:
            _write_secret(
                key_file(folder, keys.host), msgspec.json.format(msgspec.json.encode(keys))
            )
    except OSError as error:
        raise InputError(f"{short_path(folder)}: cannot be written: {error.strerror}") from None
    return [key_file(folder, keys.host) for keys in changed]


def _write_secret(file: Path, content: bytes) -> None:
    draft = file.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as stream:
        stream.write(content + b"\n")
    draft.replace(file)
