"""The files that one host needs, laid out as they are here."""

import io
import os
import re
import tarfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from flow import InputError
from flow.graph import registry
from flow.graph.classes import file_of
from flow.graph.model import Graph
from flow.graph.recipe import Setting
from flow.yaml.scalars import resolve_path
from flow.yaml.tree import Mapping, Scalar, Value

MANIFEST = "copied"
"""The file in a bundle's archive that lists its other files, each ended by a zero byte."""

_LARGEST_FILE_SEARCHED = 2**20  # bytes
_IMPORT = re.compile(r"^\s*(?:from\s+(\w+)|import\s+([\w., ]+))", re.MULTILINE)
# A name with a suffix, in quotes or as a YAML value.
_FILE_NAME = re.compile(
    r"""["']([^"'\n]+\.\w+)["']|:[ \t]+([^#\n]+?\.\w+)[ \t\r]*(?:#|$)""", re.MULTILINE
)


@dataclass(frozen=True)
class Bundle:
    root: Path
    files: list[Path]
    folder: str
    """The current folder, relative to the root."""
    graph: str
    settings: list[str]
    """These two are as `flow run` takes them there."""

    def pack(self, stream: IO[bytes], key_file: Path) -> None:
        names = [str("files" / file.relative_to(self.root)) for file in self.files]
        listing = b"".join(os.fsencode(name) + b"\0" for name in names)
        manifest = tarfile.TarInfo(MANIFEST)
        manifest.size = len(listing)
        with tarfile.open(fileobj=stream, mode="w", dereference=True) as archive:
            archive.addfile(manifest, io.BytesIO(listing))
            for file, name in zip(self.files, names, strict=True):
                archive.add(file, name, recursive=False)
            archive.add(key_file, f"keys/{key_file.name}")


def bundle_for(graph: Graph, host: str, extra: Iterable[Path]) -> Bundle:
    here, recipe = Path.cwd(), graph.recipe
    installed = {folder.parent for folder in registry.ready_graphs().values()}

    def is_installed(file: Path) -> bool:
        return not installed.isdisjoint(file.parents)

    files = {*map(Path, recipe.texts), *_files_of_nodes(graph, host), *_files_under(extra)}
    # Ready graphs are there already, and no host may get another's secret key.
    files = {file for file in files if not is_installed(file) and file.suffix != ".key"}
    root = Path(os.path.commonpath([here, *(file.parent for file in files)]))

    def as_typed_there(setting: Setting) -> str:
        path = Path(resolve_path(setting.text, setting.folder))
        is_copied = path in files or any(path in file.parents for file in files)
        is_absolute = setting.text.startswith(("/", "~"))
        return (
            f"{setting.key}={os.path.relpath(path) if is_copied and is_absolute else setting.text}"
        )

    top = Path(recipe.root)
    name = top.stem if is_installed(top) else f"./{os.path.relpath(top)}"
    settings = [as_typed_there(setting) for setting in recipe.settings]
    return Bundle(root, sorted(files), str(here.relative_to(root)), name, settings)


def _files_of_nodes(graph: Graph, host: str) -> Iterator[Path]:
    for node in graph.nodes.values():
        if node.host != host:
            continue
        if code := file_of(node.use):
            yield from _with_imports(code, set())
        for _, value in node.written.values():
            for file in _files_in(value):
                yield from _with_named(file, set())


def _files_under(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise InputError(f"--copy {path}: there is no such file or folder")
        whole = Path(os.path.normpath(path.absolute()))
        yield from (file for file in [whole, *whole.rglob("*")] if file.is_file())


def _files_in(value: Value) -> Iterator[Path]:
    """Any parameter that names a file here, as the node's class may not import on this machine."""
    if isinstance(value, Scalar):
        # An absolute path in a graph file means that path on the node's own machine.
        is_theirs = value.place.line and value.text.startswith(("/", "~"))
        path = resolve_path(value.text, value.place.folder)
        if not is_theirs and os.path.isfile(path):
            yield Path(path)
    else:
        for item in value.entries.values() if isinstance(value, Mapping) else value.items:
            yield from _files_in(item)


def _with_named(file: Path, seen: set[Path]) -> set[Path]:
    """A map names its image, and a tree the trees that it includes."""
    seen.add(file)
    can_name_others = file.suffix.lower() in (".yaml", ".yml", ".xml")
    if can_name_others and file.stat().st_size < _LARGEST_FILE_SEARCHED:
        # Without its zero bytes, UTF-16 reads well enough as UTF-8.
        text = file.read_bytes().replace(b"\0", b"").decode(errors="replace")
        for match in _FILE_NAME.finditer(text):
            name = match[1] or match[2]
            other = Path(resolve_path(name, str(file.parent)))
            if not name.startswith(("/", "~")) and other not in seen and os.path.isfile(other):
                _with_named(other, seen)
    return seen


def _with_imports(file: Path, seen: set[Path], top: Path | None = None) -> set[Path]:
    """A component's file, and the modules and packages beside it that it imports."""
    if file in seen or not file.is_file():
        return seen
    seen.add(file)
    top = top or file.parent
    for match in _IMPORT.finditer(file.read_text(errors="replace")):
        for name in re.findall(r"(?:^|,)\s*(\w+)", match[1] or match[2]):
            for other in [top / f"{name}.py", *(top / name).rglob("*.py")]:
                _with_imports(other, seen, top)
    return seen
