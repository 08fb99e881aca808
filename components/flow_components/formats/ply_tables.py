"""The tables that follow a PLY file's header, as text or in binary."""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.ply_header import Element, Header


class Lists(NamedTuple):
    """A column that holds a list in each row."""

    lengths: NDArray[np.int64]
    items: NDArray[Any]
    """Those of all rows, end to end."""


Table = dict[str, NDArray[Any] | Lists]


def read_tables(header: Header, body: bytes, source: str) -> dict[str, Table]:
    """Each element's columns. No count is believed beyond what the file has room for."""
    elements = [element for element in header.elements if element.properties]
    tables = {}
    if header.byte_order:
        offset = 0
        for element in elements:
            tables[element.name], offset = _binary(element, header.byte_order, body, offset, source)
        if body[offset:].strip(b"\r\n\0"):
            raise flow.InputError(
                f"{source}: {len(body) - offset:,} bytes follow all that the header declares\n"
                "  a count is wrong, or the file was copied as text: export it again"
            )
        return tables
    text = body.decode(errors="replace").removesuffix("\x1a").replace("\u2212", "-")
    numbered = enumerate(text.splitlines(), header.lines + 1)
    lines = ((number, line) for number, line in numbered if line.strip())
    for element in elements:
        rows = list(islice(lines, min(element.rows, len(text))))
        if len(rows) < element.rows:
            _refuse_count(element, len(rows), source)
        tables[element.name] = _text(element, rows, source)
    if extra := next(lines, None):
        raise flow.InputError(
            f"{source}:{extra[0]}: there are more lines than the header declares\n"
            "  correct the count on its `element` line"
        )
    return tables


def _refuse_count(element: Element, room: int, source: str) -> NoReturn:
    raise flow.InputError(
        f"{source}:{element.line}: the header declares {element.rows:,} of {element.name}, but the "
        f"file has room for only {room:,}\n  it is cut short, or the count is wrong"
    )


def _binary(
    element: Element, order: str, body: bytes, offset: int, source: str
) -> tuple[Table, int]:
    least = sum(np.dtype(p.length_type or p.type).itemsize for p in element.properties.values())
    if element.rows * least > len(body) - offset:
        _refuse_count(element, (len(body) - offset) // least, source)
    rows = _binary_rows(element, order, body, offset, source)
    if not (first := next(rows, None)):
        return _columns(element, []), offset
    # Nearly always, every row's lists are as long as the first row's, and numpy can read them all.
    fields: list[Any] = []
    for (name, kind), cell in zip(element.properties.items(), first[0], strict=True):
        if kind.length_type:
            fields.append((f"{name} length", order + kind.length_type))
        fields.append((name, order + kind.type, (len(cell),) if kind.length_type else ()))
    end = offset + element.rows * (first[1] - offset)
    if end <= len(body):
        records = np.frombuffer(body, np.dtype(fields), element.rows, offset)
        table: Table = {}
        for name, kind in element.properties.items():
            if not kind.length_type:
                table[name] = records[name]
            elif ((lengths := records[f"{name} length"]) == lengths[0]).all():
                table[name] = Lists(lengths.astype(np.int64), records[name].ravel())
        if len(table) == len(element.properties):
            return table, end
    if len(body) - offset < element.rows * _least_face_bytes(element, least):
        _refuse_count(element, (len(body) - offset) // (first[1] - offset), source)
    uneven = [first, *rows]
    return _columns(element, [cells for cells, _ in uneven]), uneven[-1][1]


def _least_face_bytes(element: Element, least: int) -> int:
    """A face has three corners or more, so a mesh that is cut short shows without a slow read."""
    corners = element.properties.get("vertex_indices") if element.name == "face" else None
    return least + (3 * np.dtype(corners.type).itemsize if corners else 0)


def _binary_rows(
    element: Element, order: str, body: bytes, offset: int, source: str
) -> Iterator[tuple[list[tuple[float, ...]], int]]:
    """Each row's cells, and the offset at which it ends."""

    def take(count: int, code: str) -> tuple[Any, ...]:
        nonlocal offset
        kind = np.dtype(code)
        start, offset = offset, offset + count * kind.itemsize
        if not start <= offset <= len(body):
            raise flow.InputError(
                f"{source}: {element.name} {row:,} of {element.rows:,} does not fit in the file\n"
                "  the file is cut short or damaged: export it again"
            )
        return struct.unpack_from(f"{order}{count}{kind.char}", body, start)

    for row in range(1, element.rows + 1):  # noqa: B007 (`take` names it)
        cells = [
            take(take(1, kind.length_type)[0] if kind.length_type else 1, kind.type)
            for kind in element.properties.values()
        ]
        yield cells, offset


def _text(element: Element, lines: list[tuple[int, str]], source: str) -> Table:
    if lines and not any(kind.length_type for kind in element.properties.values()):
        try:
            numbers = np.loadtxt([line for _, line in lines], ndmin=2, comments=None)
            return dict(zip(element.properties, numbers.T, strict=True))
        except ValueError:
            pass  # the slow way finds the line
    rows = [_text_row(element, line, f"{source}:{number}") for number, line in lines]
    return _columns(element, rows)


def _text_row(element: Element, line: str, place: str) -> list[tuple[float, ...]]:
    def refuse(cause: str) -> NoReturn:
        layout = " ".join(
            f"COUNT {name}..." if kind.length_type else name
            for name, kind in element.properties.items()
        )
        raise flow.InputError(f"{place}: {cause}\n  by the header, a {element.name} is: {layout}")

    numbers = []
    for word in line.split():
        try:
            numbers.append(float(word))
        except ValueError:
            refuse(f"{word[:20]!r} is not a number")
    cells, used = [], 0
    for kind in element.properties.values():
        count = 1
        if kind.length_type and used < len(numbers):
            if not (numbers[used] >= 0 and numbers[used].is_integer()):
                refuse(f"{numbers[used]:g} is not the length of a list")
            count, used = int(numbers[used]), used + 1
        cells.append(tuple(numbers[used : used + count]))
        used += count
    if used != len(numbers):
        refuse(f"this line has {len(numbers)} numbers, and should have {used}")
    return cells


def _columns(element: Element, rows: list[list[tuple[float, ...]]]) -> Table:
    table: Table = {}
    for index, (name, kind) in enumerate(element.properties.items()):
        items = np.array([item for row in rows for item in row[index]], np.float64)
        lengths = np.array([len(row[index]) for row in rows], np.int64)
        table[name] = Lists(lengths, items) if kind.length_type else items
    return table
