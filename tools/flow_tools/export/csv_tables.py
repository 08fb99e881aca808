"""Each output as a CSV table, with a row for each message and a column for each value."""

import csv
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import msgspec
import numpy as np

from flow_tools.export.fields import FieldPath, leaves
from flow_tools.export.outputs import Outputs

_LARGEST_ARRAY = 8192  # values; a spreadsheet has 16,384 columns
# Where the decimal mark is a comma, a spreadsheet begins a cell at each semicolon.
_FORMULA = re.compile('(?:^|(?<=;))(?=[\t\r]|[\\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')

_Columns = dict[str | int, "_Columns"]


def write_tables(outputs: Outputs, folder: Path) -> dict[str, Path]:
    """A file in `folder` for each output that has messages."""
    tables: dict[str, _Table] = {}
    with ExitStack() as stack:
        for _, name, fields in outputs:
            if name not in tables:
                rows = stack.enter_context(tempfile.TemporaryFile(dir=folder))
                tables[name] = _Table(name, outputs, rows)
            tables[name].add(fields)
        return {name: table.write(folder / file_name(name)) for name, table in tables.items()}


def file_name(output: str) -> str:
    return re.sub(r"[^\w.-]", ".", output) + ".csv"


class _Table:
    """Rows wait on the disk until every column is known, since arrays can grow."""

    def __init__(self, name: str, outputs: Outputs, rows: IO[bytes]) -> None:
        self._name, self._note, self._rows = name, outputs.note, rows
        self._schema = outputs.schema(name)
        self._columns: dict[FieldPath, int] = {}

    def add(self, fields: dict[str, Any]) -> None:
        columns = self._columns
        row = {
            columns.setdefault(path, len(columns)): cell
            for field, value in leaves(fields, self._schema)
            for path, cell in self._cells(field, value)
        }
        self._rows.write(msgspec.json.encode(row) + b"\n")

    def write(self, path: Path) -> Path:
        tree: _Columns = {}
        for column in self._columns:
            branch = tree
            for part in column:
                branch = branch.setdefault(part, {})
        columns = list(_in_order(tree, ()))
        numbers = [self._columns[column] for column in columns]
        self._rows.seek(0)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(_as_text(".".join(map(str, column))) for column in columns)
            for row in map(msgspec.json.Decoder(dict[int, str]).decode, self._rows):
                writer.writerow([row.get(number, "") for number in numbers])
        return path

    def _cells(self, path: FieldPath, value: Any) -> Iterator[tuple[FieldPath, str]]:
        if isinstance(value, bytes) and len(value) > _LARGEST_ARRAY:  # a JPEG overflows a cell
            value = np.frombuffer(value, np.uint8)
        if isinstance(value, np.ndarray | list) and np.size(value) > _LARGEST_ARRAY:
            field = ".".join(map(str, path))
            self._note(
                f"{self._name}: where {field} has over {_LARGEST_ARRAY} values, "
                "only its shape is written"
            )
            yield (*path, "shape"), " x ".join(map(str, np.shape(value)))
        elif isinstance(value, np.ndarray):
            cells = value.astype(str).ravel().tolist()
            for index, cell in zip(np.ndindex(value.shape), cells, strict=True):
                yield path + index, cell
        elif isinstance(value, list):
            yield from (((*path, index), str(item)) for index, item in enumerate(value))
        elif isinstance(value, bytes):
            yield path, f"0x{value.hex()}"
        elif isinstance(value, str):
            yield path, _as_text(value)
        else:
            yield path, "" if value is None else str(value)


def _in_order(tree: _Columns, path: FieldPath) -> Iterator[FieldPath]:
    """A field's columns stay together. One that was None at times has only its parts' columns."""
    for part, branch in tree.items():
        yield from _in_order(branch, (*path, part)) if branch else [(*path, part)]


def _as_text(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA.sub("'", text)
