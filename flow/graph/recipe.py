"""Everything that a graph was built from, so that a log can build it again."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import msgspec

from flow import limits
from flow.errors import InputError, Place, Problem, did_you_mean, nearest, short_path
from flow.graph import registry
from flow.parameters import to_plain
from flow.text import decode_text
from flow.yaml.parser import parse_tree, refuse_if_too_large
from flow.yaml.tree import Scalar, Value


class Setting(msgspec.Struct, frozen=True):
    """One `--set KEY=VALUE`, with the folder in which it was typed."""

    key: str
    text: str
    folder: str

    def value(self, problems: list[Problem], place: Place | None = None) -> Value:
        place = place or Place(f"--set {self.key}={self.text:.60}", 0, self.folder)
        # Only what looks like YAML is parsed, so a path may hold any character.
        if self.text.lstrip().startswith(("[", "{", '"', "'")):
            return parse_tree(self.text, place, problems)
        return Scalar(self.text, False, place)


def settings_from_arguments(arguments: Iterable[str]) -> list[Setting]:
    settings = []
    for argument in arguments:
        key, equals, text = argument.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set {argument}: write it as KEY=VALUE, with no spaces round the =")
        settings.append(Setting(key.strip(), text, str(Path.cwd())))
    return settings


def settings_from_values(values: Mapping[str, object] | None) -> list[Setting]:
    return [
        Setting(key, json.dumps(to_plain(value), ensure_ascii=False), str(Path.cwd()))
        for key, value in (values or {}).items()
    ]


class Recipe(msgspec.Struct):
    """A graph's files and settings. One that is `closed` never turns to the disk."""

    root: str
    settings: list[Setting] = []
    texts: dict[str, str] = {}
    named: dict[str, str] = {}
    closed: bool = False

    def text_of(self, path: str) -> str:
        """Raises OSError if the file cannot be read."""
        if path not in self.texts:
            if self.closed:
                raise FileNotFoundError(2, "it is not in the log, so give --graph too")
            with Path(path).open("rb") as file:
                data = file.read(limits.YAML_BYTES + 1)
            refuse_if_too_large(data, path)
            self.texts[path] = decode_text(data, path)
        return self.texts[path]

    def subgraph_named(self, name: str) -> str | None:
        if name in self.named or name in registry.components():
            return self.named.get(name)
        if name in registry.subgraphs():
            self.named[name] = str(registry.subgraphs()[name])
        return self.named.get(name)


def recipe_for(graph: str | os.PathLike[str], settings: list[Setting]) -> Recipe:
    """`graph` is a file, or the name of a ready graph."""
    path, ready = Path(graph), registry.ready_graphs()
    if os.fspath(graph) in ready and not path.is_file():
        return Recipe(str(ready[os.fspath(graph)]), settings)
    if not path.is_file():
        raise InputError(
            f"{short_path(path)}: there is no such graph file or ready graph\n"
            f"  {_fix_for_missing(path)}"
        )
    if path.suffix.lower() == ".py":
        raise InputError(
            f"{short_path(path)}: this is Python, and a graph is a YAML file\n"
            f"  give the graph whose nodes have `use: ./{path.name}:Class`"
        )
    if path.suffix.lower() == ".mcap":
        raise InputError(f"{short_path(path)}: this is a log, not a graph\n  try `flow replay`")
    return Recipe(str(path.parent.resolve() / path.name), settings)


def _fix_for_missing(path: Path) -> str:
    name, ready = str(path), registry.ready_graphs()
    # Notepad adds .txt to the name that it is given.
    beside = sorted(str(file) for file in path.parent.glob("*.[yY]*[mM][lL]*"))
    if longer := [file for file in beside if file.startswith(f"{name}.")]:
        return f"did you mean {longer[0]}?"
    if any(path.glob("*.mcap")):
        return f"it is a recorded run: try `flow replay {name}`"
    if name in registry.components() or name in registry.subgraphs():
        return f"it is a part of a graph: give a node `use: {name}`"
    if fix := did_you_mean(name, [*ready, *beside]):
        return fix
    return f"`flow components` lists the ready graphs; {nearest(name, beside, 'graph files there')}"
