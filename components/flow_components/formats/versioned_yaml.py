"""Flow's own YAML formats: their `version` key, and the line on which each key stands."""

from collections.abc import Sequence
from typing import Any, TypeVar

import msgspec

import flow

Keys = TypeVar("Keys")
KeyPath = Sequence[str | int]
"""The keys and list indices that lead to a value, from the top of the file."""


class _Versioned(msgspec.Struct):
    version: int | None = None


def parse_versioned(data: bytes, source: str, keys: type[Keys], files: str, version: int) -> Keys:
    """As `flow.parse_yaml`, but a file that states another version is refused for that alone.

    `files` names the format in the plural. `keys` says whether the version may be left out.
    """

    def refuse_other_than_ours(stated: int | None) -> None:
        if stated is not None and stated != version:
            fix = "update Flow" if stated > version else f"write version: {version}"
            raise flow.InputError(
                f"{KeyLines(data, source).place(['version'])}: this Flow reads {files} of version "
                f"{version}, not {stated}\n  {fix}"
            ) from None

    try:
        parsed = flow.parse_yaml(data, source, keys)
    except flow.InputError:
        # Complaints about a newer file's keys would only confuse.
        refuse_other_than_ours(flow.parse_yaml(data, source, _Versioned).version)
        raise
    refuse_other_than_ours(getattr(parsed, "version", None))
    return parsed


class KeyLines:
    """Finds keys in a mapping that `flow.parse_yaml` has accepted, since that keeps no lines."""

    def __init__(self, data: bytes, source: str) -> None:
        from ruamel.yaml import YAML  # late, so that importing this is quick

        text = flow.decode_text(data, source).replace("\t", " ")  # the parser takes no tabs
        documents = YAML(typ="safe", pure=True).compose_all(text)
        self._source = source
        self._top: Any = next(node for node in documents if node.id == "mapping")

    def line(self, path: KeyPath) -> int:
        """The line of the last part of `path` that is written out."""
        node, line = self._top, 0
        for part in path:
            if node.id == "sequence" and isinstance(part, int):
                marked = node = node.value[part]
            elif node.id == "mapping" and (found := [p for p in node.value if p[0].value == part]):
                marked, node = found[0]
            else:
                break
            line = marked.start_mark.line
        return line + 1

    def place(self, path: KeyPath) -> str:
        """As `file:line`."""
        return f"{self._source}:{self.line(path)}"
