"""The header of a PLY file, which says what tables follow it."""

import codecs
import re
from typing import NamedTuple, NoReturn

import flow

_MOST_BYTES = 2**20
_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r|\Z)", re.IGNORECASE)
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    name: code
    for code, names in {
        "i1": ("char", "int8"),
        "u1": ("uchar", "uint8"),
        "i2": ("short", "int16"),
        "u2": ("ushort", "uint16"),
        "i4": ("int", "int32"),
        "u4": ("uint", "uint32"),
        "f4": ("float", "float32"),
        "f8": ("double", "float64"),
    }.items()
    for name in names
}


class Property(NamedTuple):
    type: str
    """As numpy names it, without the byte order."""
    length_type: str | None = None
    """For a list, the type of the count that comes before its items."""


class Element(NamedTuple):
    name: str
    rows: int
    properties: dict[str, Property]
    line: int


class Header(NamedTuple):
    byte_order: str
    """`<`, `>`, or nothing for text."""
    elements: list[Element]
    lines: int


def split_header(data: bytes, source: str) -> tuple[Header, bytes]:
    """The header, and the bytes that follow it."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"p\0", b"\0p", b"\0\0\xfe")):
        data = flow.decode_text(data, source).encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if not re.match(rb"\s*ply\s", data[:_MOST_BYTES], re.IGNORECASE):
        cause = "it does not begin with the line `ply`" if data else "it is empty"
        raise flow.InputError(f"{source}:1: this is not a PLY file: {cause}")
    if not (end := _END.search(data, 0, _MOST_BYTES)):
        raise flow.InputError(
            f"{source}: the header has no `end_header` line\n  the file may be cut short"
        )
    return _parse(data[: end.end()].splitlines(), source), data[end.end() :]


def _parse(lines: list[bytes], source: str) -> Header:
    def refuse(cause: str, fix: str) -> NoReturn:
        raise flow.InputError(f"{source}:{number}: {cause}\n  {fix}")

    def type_of(name: str) -> str:
        if name not in _TYPES:
            refuse(f"{name[:20]!r} is not a type", f"types: {', '.join(_TYPES)}")
        return _TYPES[name]

    byte_order = None
    elements: list[Element] = []
    for number, line in enumerate(lines, 1):
        text = line.decode(errors="replace").strip()
        match text.lower().split():
            case [] | ["ply" | "end_header"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, *_]:
                if name not in _BYTE_ORDERS:
                    refuse(f"{name[:30]!r} is not a format", f"formats: {', '.join(_BYTE_ORDERS)}")
                byte_order = _BYTE_ORDERS[name]
            case ["element", name, count]:
                if not re.fullmatch("[0-9]{1,30}", count):
                    refuse(f"{count[:20]!r} is not a count", f"write: element {name[:20]} 100")
                if any(element.name == name for element in elements):
                    refuse(f"the element {name[:20]} is declared twice", "remove one")
                elements.append(Element(name, int(count), {}, number))
            case ["property", *_, name] if elements and name in elements[-1].properties:
                refuse(f"the property {name[:20]} is declared twice", "rename one")
            case ["property", "list", length, item, name] if elements:
                if type_of(length).startswith("f"):
                    refuse(f"a list's length cannot be a {length}", "use uchar or int")
                elements[-1].properties[name] = Property(type_of(item), type_of(length))
            case ["property", item, name] if elements:
                elements[-1].properties[name] = Property(type_of(item))
            case _:
                refuse(
                    f"{text[:40]!r} does not belong here in a PLY header",
                    "write: format NAME 1.0, then element NAME COUNT, then property TYPE NAME",
                )
    if byte_order is None:
        refuse("the header has no format line", "add one after `ply`, such as: format ascii 1.0")
    return Header(byte_order, elements, len(lines))
