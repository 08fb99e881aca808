"""A BehaviorTree.CPP file and those it includes: which trees there are, and in which format."""

import difflib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import flow
from flow_components.formats.xml_elements import Element, parse_xml

_MOST_FILES = 64
_MOST_PROBLEMS = 200


class Definition(NamedTuple):
    """One `<BehaviorTree>`."""

    element: Element
    format: int


class Problems:
    """All that is wrong with a tree, to be reported at once."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, int, str], None] = {}
        self._reports = 0  # a subtree repeats its problems each time that it is used

    @property
    def is_full(self) -> bool:
        return len(self._found) >= _MOST_PROBLEMS or self._reports >= 20 * _MOST_PROBLEMS

    def add(self, element: Element, cause: str, fix: str = "") -> None:
        self._found[element.source, element.line, cause + (fix and f"\n  {fix}")] = None
        self._reports += 1
        if self.is_full:
            self.raise_any()

    def raise_any(self) -> None:
        lines = [f"{source}:{line}: {text}" for source, line, text in sorted(self._found)]
        if lines:
            raise flow.InputError("\n".join(lines + ["and perhaps more"] * self.is_full))


def suggest(name: str, known: Iterable[str], otherwise: str) -> str:
    spellings = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name[:100].lower(), spellings, n=1, cutoff=0.8)
    return f"did you mean {spellings[close[0]]}?" if close else otherwise


def descendants(element: Element) -> Iterator[Element]:
    waiting = element.children[::-1]
    while waiting:
        yield (element := waiting.pop())
        waiting += element.children[::-1]


class TreeFile:
    """Raises `flow.InputError`. Every file comes through `read`."""

    def __init__(self, path: Path, read: Callable[[Path], bytes]) -> None:
        self.trees: dict[str, Definition] = {}
        self.models: dict[str, Element] = {}
        """What `<TreeNodesModel>` says of each subtree's ports."""
        self._read = read
        self._seen: set[str] = set()
        self._problems = Problems()
        try:
            root = self._load(path, 3)
        except OSError as error:
            raise flow.InputError(f"{path}: cannot read it: {error.strerror}") from None
        self._problems.raise_any()
        self.main = self._main_of(root)
        self._problems.raise_any()

    def _load(self, path: Path, inherited_format: int) -> Element:
        self._seen.add(os.path.normpath(path))
        root = parse_xml(self._read(path), str(path))
        version = root.attributes.get("BTCPP_format", str(inherited_format)).strip()
        if root.tag != "root":
            self._problems.add(root, f"a tree file begins with <root>, not <{root.tag}>")
        elif version not in ("3", "4"):
            self._problems.add(root, f"BTCPP_format is 3 or 4, not {version!r}")
        else:
            for element in root.children:
                self._take(element, path, int(version))
        return root

    def _take(self, element: Element, path: Path, version: int) -> None:
        name = element.attributes.get("ID", "")
        if element.tag == "include":
            self._include(element, path, version)
        elif element.tag == "TreeNodesModel":
            subtrees = (model for model in element.children if model.tag == "SubTree")
            self.models |= {model.attributes.get("ID", ""): model for model in subtrees}
        elif element.tag != "BehaviorTree":
            fix = "<root> holds BehaviorTree, include and TreeNodesModel"
            self._problems.add(element, f"<{element.tag}> does not belong here", fix)
        elif name in self.trees:
            first = self.trees[name].element.place
            self._problems.add(element, f"there is already a tree {name!r}, at {first}")
        elif len(element.children) != 1:
            cause = f"a BehaviorTree has one child, and this has {len(element.children)}"
            self._problems.add(element, cause, "a Sequence can hold several")
        else:
            self.trees[name] = Definition(element, version)

    def _include(self, element: Element, parent: Path, version: int) -> None:
        written = element.attributes.get("path", "")
        path = parent.parent / written.replace("\\", "/")
        if element.attributes.get("ros_pkg"):
            fix = "give a path from this file's folder"
            self._problems.add(element, "ROS packages cannot be looked up", fix)
        elif path.suffix.lower() != ".xml":
            # What is read is kept in the log, which a tree must not fill with just any file.
            self._problems.add(element, f"include takes the path of an .xml file, not {written!r}")
        elif os.path.normpath(path) in self._seen:
            return
        elif len(self._seen) >= _MOST_FILES:
            self._problems.add(element, f"a tree may be made of at most {_MOST_FILES} files")
        else:
            try:
                self._load(path, version)
            except OSError as error:
                self._problems.add(element, f"cannot read {written}: {error.strerror}")

    def _main_of(self, root: Element) -> str:
        fix = f"set main_tree_to_execute to one of {', '.join(list(self.trees)[:20])}"
        if not self.trees:
            self._problems.add(root, "there is no <BehaviorTree> in this file")
        elif named := root.attributes.get("main_tree_to_execute"):
            if named in self.trees:
                return named
            self._problems.add(root, f"there is no tree {named}", suggest(named, self.trees, fix))
        else:
            # Groot often saves no main tree. It is then the one that no other uses.
            used = {
                element.attributes.get("ID", element.tag)
                for tree in self.trees.values()
                for element in descendants(tree.element)
            }
            tops = [name for name in self.trees if name not in used or len(self.trees) == 1]
            if len(tops) == 1:
                return tops[0]
            self._problems.add(root, "it does not say which tree to run", fix)
        return ""
