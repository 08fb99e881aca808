"""Point clouds and meshes in the PLY format, as text or in binary of either byte order."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.ply_header import Element, split_header
from flow_components.formats.ply_tables import Lists, Table, read_tables
from flow_components.formats.whole_file import read_whole

_CHANNELS = ("red", "green", "blue")
_CHANNEL_NAMES = (_CHANNELS, ("r", "g", "b"), tuple(f"diffuse_{name}" for name in _CHANNELS))
_NEAR = 1e4  # metres, within which single precision keeps a millimetre


class Mesh(NamedTuple):
    """Points, and the triangles between them. With no triangles it is a point cloud."""

    points: NDArray[np.float64]
    """A row of x, y and z for each."""
    colours: NDArray[np.uint8] | None = None
    """A row of red, green and blue for each point."""
    triangles: NDArray[np.int32] | None = None
    """A row of three indices into `points` for each, counter-clockwise as seen from outside."""


def read_ply(path: str | PathLike[str], read: Callable[[Path], bytes] = read_whole) -> Mesh:
    """The vertices and faces. A component passes its own `read`.

    Polygons become triangles. A vertex that is not finite is dropped, with the faces that use it.
    """
    source = str(path)
    header, body = split_header(read(Path(path)), source)
    vertex = next((element for element in header.elements if element.name == "vertex"), None)
    if vertex is None or not _has(vertex, ("x", "y", "z")):
        raise flow.InputError(
            f"{source}:{vertex.line if vertex else header.lines}: the header declares no points\n"
            "  it needs `element vertex COUNT`, with the properties x, y and z"
        )
    tables = read_tables(header, body, source)
    points = _stack(tables["vertex"], ("x", "y", "z"))
    colours = _colours(vertex, tables["vertex"])
    triangles = _triangles(tables.get("face", {}), len(points), source)
    finite = np.asarray(np.isfinite(points).all(axis=1))
    if triangles is not None:
        triangles = (np.cumsum(finite, dtype=np.int32) - 1)[
            triangles[finite[triangles].all(axis=1)]
        ]
    return Mesh(points[finite], None if colours is None else colours[finite], triangles)


def write_ply(path: str | PathLike[str], mesh: Mesh, *, text: bool = False) -> None:
    """Write in binary, or as text. Coordinates are doubles if any is over 10 km."""
    points = np.asarray(mesh.points).reshape(-1, 3)
    is_far = np.abs(points).max(initial=0) > _NEAR
    columns = dict(zip("xyz", points.T.astype("<f8" if is_far else "<f4"), strict=True))
    properties = [f"property {'double' if is_far else 'float'} {name}" for name in columns]
    if mesh.colours is not None:
        columns |= zip(_CHANNELS, np.asarray(mesh.colours, np.uint8).T, strict=True)
        properties += [f"property uchar {name}" for name in _CHANNELS]
    header = ["ply", f"format {'ascii' if text else 'binary_little_endian'} 1.0"]
    header += [f"element vertex {len(points)}", *properties]
    tables = [list(columns.values())]
    if mesh.triangles is not None:
        header += [f"element face {len(mesh.triangles)}", "property list uchar int vertex_indices"]
        corners = np.asarray(mesh.triangles, "<i4").T
        tables.append([np.full(len(mesh.triangles), 3, np.uint8), *corners])
    with Path(path).open("wb") as file:
        file.write("\n".join([*header, "end_header\n"]).encode())
        for table in tables:
            if text:
                rows = zip(*(column.astype(str) for column in table), strict=True)
                file.writelines(f"{' '.join(row)}\n".encode() for row in rows)
            else:
                file.write(np.rec.fromarrays(table).tobytes())


def _has(element: Element, names: tuple[str, ...]) -> bool:
    kinds = element.properties
    return all(name in kinds and not kinds[name].length_type for name in names)


def _stack(table: Table, names: tuple[str, ...]) -> NDArray[np.float64]:
    columns: list[Any] = [table[name] for name in names]
    with np.errstate(invalid="ignore"):  # a signalling NaN is only a missing point
        return np.column_stack(columns).astype(np.float64)


def _colours(vertex: Element, table: Table) -> NDArray[np.uint8] | None:
    if not (names := next((names for names in _CHANNEL_NAMES if _has(vertex, names)), None)):
        return None
    values, kind = np.nan_to_num(_stack(table, names)), vertex.properties[names[0]].type
    if kind.startswith("f") and values.max(initial=0) <= 1:
        values = values.clip(0) * 255
    elif kind == "u2" and values.max(initial=0) > 255:
        values /= 257
    colours: NDArray[np.uint8] = values.round().clip(0, 255).astype(np.uint8)
    return colours


def _triangles(faces: Table, vertices: int, source: str) -> NDArray[np.int32] | None:
    polygons = faces.get("vertex_indices", faces.get("vertex_index"))
    if not isinstance(polygons, Lists) or not len(polygons.lengths):
        return None
    lengths, corners = polygons
    ends = np.cumsum(lengths)
    is_vertex = (corners >= 0) & (corners < vertices) & (corners == np.floor(corners))
    if not is_vertex.all():
        wrong = is_vertex.argmin()
        raise flow.InputError(
            f"{source}: face {np.searchsorted(ends, wrong, 'right') + 1:,} uses vertex "
            f"{corners[wrong]:.12g}, but there are {vertices:,}\n  vertices are counted from 0"
        )
    # A fan: each corner from the third on makes a triangle with the one before it and the first.
    firsts = np.repeat(ends - lengths, lengths)
    lasts = np.flatnonzero(np.arange(len(corners)) - firsts >= 2)
    triangles: NDArray[Any] = corners[np.column_stack([firsts[lasts], lasts - 1, lasts])]
    return triangles.astype(np.int32)
