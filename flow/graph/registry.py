"""Components and ready graphs that installed packages offer by name."""

import functools
import logging
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from flow.errors import summary_of

logger = logging.getLogger("flow")


@functools.cache
def components() -> dict[str, list[EntryPoint]]:
    """A name has several entry points if two packages claim it."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group="flow.components"):
        claims = found.setdefault(entry.name, [])
        if all(entry.value != other.value for other in claims):
            claims.append(entry)
    return dict(sorted(found.items()))


def ready_graphs() -> dict[str, Path]:
    return _graph_files("*")


def subgraphs() -> dict[str, Path]:
    """What `use:` finds by name: ready graphs, and the parts that they are built from."""
    return _graph_files("parts/*") | ready_graphs()


@functools.cache
def _graph_files(pattern: str) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for folder in _folders():
        for file in sorted(folder.glob(pattern)):
            if file.suffix.lower() not in (".yaml", ".yml"):
                continue
            if found.get(file.stem, file) != file:
                logger.warning(f"{file} hides {found[file.stem]}: give one of them another name")
            found[file.stem] = file
    return found


@functools.cache
def _folders() -> list[Path]:
    """Every graph is looked up here first, so one faulty plugin must not stop them all."""
    folders = []
    for entry in entry_points(group="flow.graphs"):
        try:
            folder = Path(entry.load())
            if not folder.is_dir():
                raise NotADirectoryError(f"there is no folder {folder}")
            folders.append(folder)
        except Exception as error:
            logger.warning(
                f"the graphs of the plugin {entry.name} are left out: {summary_of(error)}\n"
                f"  {entry.value} must be the Path of a folder that is installed with the package"
            )
    return folders
