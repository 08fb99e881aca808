"""Tables of landmarks: an id, an x and a y on each line."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow

_LAYOUT = "each line is: id x y, in metres; other columns need a first line that names them all"
_LARGEST_ID = 2**53
_FARTHEST = 1e9
_ID_NAMES = ("id", "landmark", "marker", "tag", "subject", "number")
_METRES = r"[(\[]?(m|metres?|meters?)[)\]]?"
# A word which shows that a line names columns or their units, and is no title.
_COLUMN_WORD = re.compile(
    r"(?<![a-z])([xy]|lat(itude)?|lon(g|gitude)?|(north|east)(ing)?|[mck]m|ft|feet)(?![a-z])", re.I
)
_PLAIN_NUMBERS = "write each number in metres, with no unit and no thousands separator"

_Row = tuple[int, list[str]]  # the line's number, and its cells


class _Layout(NamedTuple):
    columns: tuple[int, int, int] = (0, 1, 2)
    """Where the id, x and y are."""
    width: int | None = None


def parse_landmarks(data: bytes, path: Path) -> tuple[tuple[int, ...], NDArray[np.float64]]:
    """The ids, and a row of x and y for each. `path` is for the errors.

    Spaces, tabs, commas or semicolons part the columns. Unless a line names them, they are id, x
    and y, and perhaps two standard deviations, which are passed over.
    """
    layout, rows = _split_heading(list(_rows(_text(data, path))), path)
    lines: dict[int, int] = {}  # by id
    positions = []
    marks: dict[str, tuple[int, str]] = {}  # the first line and cell with each decimal mark
    for number, cells in rows:
        place = f"{path}:{number}"
        if layout.width is None or not max(layout.columns) < len(cells) <= layout.width:
            raise _error(place, f"this line has {len(cells)} columns, not {layout.width or 3}")
        wanted = [cells[column] for column in layout.columns]
        name, x, y = _finite_numbers(wanted, place)
        for mark, cell in ((mark, cell) for mark in ",." for cell in wanted if mark in cell):
            marks.setdefault(mark, (number, cell[:20]))
        if len(marks) == 2:
            (line, comma), (_, point) = marks[","], marks["."]
            fault = f"{comma!r} has a comma, but {point!r} has a point"
            raise _error(f"{path}:{line}", fault, _PLAIN_NUMBERS)
        if not (name.is_integer() and 0 <= name < _LARGEST_ID):
            raise _error(place, f"the id {wanted[0][:20]} is not a whole number, 0 or more")
        if max(abs(x), abs(y)) > _FARTHEST:
            raise _error(place, f"[{x:g}, {y:g}] is more than {_FARTHEST:g} m from the origin")
        if (first := lines.setdefault(int(name), number)) != number:
            fault = f"landmark {name:.0f} is on line {first} too"
            raise _error(place, fault, "give each its own id")
        positions.append((x, y))
    return tuple(lines), np.array(positions)


def format_landmarks(
    ids: Sequence[int], positions: NDArray[np.float64], covariances: NDArray[np.float64] | None
) -> str:
    """As CSV, by id, with standard deviations if there are covariances."""
    names, rows = "id,x,y", positions
    if covariances is not None:
        sigmas = np.sqrt(np.maximum(covariances.diagonal(axis1=1, axis2=2), 0))
        names, rows = "id,x,y,x_sigma,y_sigma", np.column_stack([positions, sigmas])
    lines = (
        ",".join([str(name), *(f"{value:.6f}" for value in row)])
        for name, row in sorted(zip(ids, rows.tolist(), strict=True))
    )
    return "\n".join([names, *lines, ""])


def _split_heading(rows: list[_Row], path: Path) -> tuple[_Layout, list[_Row]]:
    """What titles, column names and units say of the layout, and the rows below them."""
    layout = _Layout()
    for index, (number, cells) in enumerate(rows):
        if named := _named_columns(cells):
            layout = _Layout(named, len(cells))
            continue
        if not any(math.isfinite(_number(cell)) for cell in cells[:2]):
            if layout.width is None:
                if len(cells) > 2 and len(list(filter(_COLUMN_WORD.search, cells))) > 1:
                    fault = "these column names do not include id, x and y in metres"
                    raise _error(f"{path}:{number}", fault)
                continue  # a title
            units = [cells[column].lower() for column in layout.columns[1:] if column < len(cells)]
            if len(units) == 2 and all(re.fullmatch(_METRES, unit) for unit in units):
                continue
        if layout.width is None and len(cells) in (3, 5):
            layout = _Layout(width=len(cells))
        return layout, rows[index:]
    raise _error(str(path), "there are no landmarks in this file")


def _finite_numbers(cells: list[str], place: str) -> list[float]:
    values = [_number(cell) for cell in cells]
    for cell, value, what in zip(cells, values, ("the id", "x", "y"), strict=True):
        if not math.isfinite(value):
            fault = f"{what} is {cell[:20]!r}, which is not a finite number"
            raise _error(place, fault, _LAYOUT if what == "the id" else _PLAIN_NUMBERS)
    return values


def _error(place: str, fault: str, fix: str = _LAYOUT) -> flow.InputError:
    return flow.InputError(f"{place}: {fault}\n  {fix}")


def _text(data: bytes, path: Path) -> str:
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise flow.InputError(f"{path}: this is a workbook or an archive\n  save the table as CSV")
    try:
        return flow.decode_text(data, str(path))
    except flow.InputError:
        return data.decode("latin-1")  # numbers read alike in every code page


def _rows(text: str) -> Iterator[_Row]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.rstrip("\x1a")), 1):
        line = re.sub(r"(^\s*|\s)#.*", "", line.replace("\u2212", "-").replace("\0", "?"))
        parting = next((mark for mark in ";\t|," if mark in line.strip()), " ")
        if parting == " " or (parting == "\t" and re.search(r"\d +[-\d]", line)):
            cells = [cell.strip('"') for cell in line.split()]
        else:
            [cells] = csv.reader([line[:10_000]], delimiter=parting, skipinitialspace=True)
            cells = [cell.strip() for cell in cells if cell or parting != "\t"]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _named_columns(cells: list[str]) -> tuple[int, int, int] | None:
    names = [re.sub(r"[\s_]*(\(m\)|\[m\]|_m|#)$", "", cell.lower()) for cell in cells]
    names = [re.sub(r"[\s_.-]*(pos(ition)?|coord(inate)?)[\s_.-]*", "", name) for name in names]
    ids = [at for at, name in enumerate(names) if name in _ID_NAMES or re.search(r"[ _]id$", name)]
    if ids and "x" in names and "y" in names:
        return names.index("id") if "id" in names else ids[0], names.index("x"), names.index("y")
    return None


def _number(cell: str) -> float:
    """A comma that is still in a cell is a decimal one."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
