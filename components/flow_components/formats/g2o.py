"""Pose graphs in g2o's text format, in the plane or in space."""

import bz2
import gzip
import math
from collections import deque
from os import PathLike
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.formats.text_lines import read_lines, refuse
from flow_components.geometry import Pose2, Pose3, Rotation

_LARGEST = 1e30  # so that no product of such numbers overflows
_ROUNDING = 1e-5  # by which a printed matrix of less than full rank may be indefinite


class PoseGraph(NamedTuple):
    ids: tuple[int, ...]
    """Each pose's number in the file, rising."""
    poses: NDArray[np.float64]
    """Rows of `x y heading`, or of `x y z qx qy qz qw`."""
    edges: NDArray[np.intp]
    """Rows of two indices into `poses`."""
    measurements: NDArray[np.float64]
    """The second pose of each edge, as seen from the first."""
    information: NDArray[np.float64]
    """For each edge, 3 by 3 or 6 by 6."""
    fixed: NDArray[np.bool_]
    """The poses that FIX lines name."""


class _Kind(NamedTuple):
    vertex: str
    edge: str
    pose: str
    width: int
    freedoms: int

    def layout(self, tag: str) -> str:
        if tag == self.vertex:
            return f"the line is: {tag} id {self.pose}"
        return f"the line is: {tag} id id {self.pose}, then the information's upper triangle"


_PLANAR = _Kind("VERTEX_SE2", "EDGE_SE2", "x y heading", 3, 3)
_SPATIAL = _Kind("VERTEX_SE3:QUAT", "EDGE_SE3:QUAT", "x y z qx qy qz qw", 7, 6)
_KINDS = {tag: kind for kind in (_PLANAR, _SPATIAL) for tag in (kind.vertex, kind.edge)}
_KNOWN = f"a pose graph has the lines {', '.join(_KINDS)} and FIX"


def read_g2o(path: str | PathLike[str]) -> PoseGraph:
    """Read plain, gzip or bzip2 text. A pose with no vertex line is placed by its edges."""
    reader = _Reader(Path(path))
    for number, line in read_lines(Path(path)):
        if words := line.partition("#")[0].replace("\u2212", "-").split():
            reader.take(number, words[0].upper(), words[1:])
    return reader.graph()


def write_g2o(path: str | PathLike[str], graph: PoseGraph) -> None:
    """Write every number exactly. A name that ends in .gz or .bz2 is compressed."""
    kind = _PLANAR if graph.poses.shape[1] == _PLANAR.width else _SPATIAL
    ids = graph.ids
    upper = graph.information[:, *np.triu_indices(kind.freedoms)]
    values = np.column_stack([graph.measurements, upper]).tolist()
    lines = [
        *([kind.vertex, key, *pose] for key, pose in zip(ids, graph.poses.tolist(), strict=True)),
        *(["FIX", ids[index]] for index in np.flatnonzero(graph.fixed)),
        *(
            [kind.edge, ids[first], ids[second], *row]
            for (first, second), row in zip(graph.edges.tolist(), values, strict=True)
        ),
    ]
    content = "".join(" ".join(map(str, words)) + "\n" for words in lines).encode()
    if Path(path).suffix == ".gz":
        content = gzip.compress(content, mtime=0)
    elif Path(path).suffix == ".bz2":
        content = bz2.compress(content)
    Path(path).write_bytes(content)


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._line = path, 0
        self._kind: _Kind | None = None
        self._poses: dict[int, list[float]] = {}
        self._fix_lines: dict[int, int] = {}
        self._ends: list[list[int]] = []
        self._values: list[list[float]] = []
        self._edge_lines: list[int] = []

    def take(self, line: int, tag: str, words: list[str]) -> None:
        self._line = line
        if tag == "FIX":
            self._fix_lines |= dict.fromkeys(self._ids(words, "the line is: FIX id ..."), line)
            return
        if (kind := _KINDS.get(tag)) is None:
            self._refuse(f"{tag[:30]!r} is not a line that Flow can optimise", _KNOWN)
        if kind is not (self._kind or kind):
            self._refuse(f"{tag} mixes 2D and 3D poses", "give each a file of its own")
        self._kind, layout = kind, kind.layout(tag)
        keys = 1 if tag == kind.vertex else 2
        wanted = keys + kind.width + (keys - 1) * math.comb(kind.freedoms + 1, 2)
        if len(words) != wanted:
            self._refuse(f"{tag} takes {wanted} numbers, and this line has {len(words)}", layout)
        ids, values = self._ids(words[:keys], layout), self._numbers(words[keys:], layout)
        if kind is _SPATIAL and math.hypot(*values[3:7]) < 1e-6:
            self._refuse("the quaternion is zero, which is no rotation", layout)
        if tag == kind.vertex:
            if self._poses.setdefault(ids[0], values) != values:
                self._refuse(f"vertex {ids[0]} already has another pose", "give each its own id")
        elif ids[0] == ids[1]:
            self._refuse(f"this edge joins vertex {ids[0]} to itself", layout)
        else:
            self._ends.append(ids)
            self._values.append(values)
            self._edge_lines.append(line)

    def graph(self) -> PoseGraph:
        if (kind := self._kind) is None:
            refuse(f"{self._path}: there are no vertices or edges in this file\n  {_KNOWN}")
        ids = sorted({*self._poses, *(key for ends in self._ends for key in ends)})
        index = {key: position for position, key in enumerate(ids)}
        for key, line in self._fix_lines.items():
            if key not in index:
                self._line = line
                self._refuse(f"there is no vertex {key} to fix", "name one that the file has")
        rows, columns = np.triu_indices(kind.freedoms)
        values = np.array(self._values).reshape(-1, kind.width + len(rows))
        information = np.empty((len(values), kind.freedoms, kind.freedoms))
        information[:, rows, columns] = information[:, columns, rows] = values[:, kind.width :]
        spectra = np.linalg.eigvalsh(information)
        for edge in np.flatnonzero(spectra[:, 0] < -_ROUNDING * spectra[:, -1]):
            self._line = self._edge_lines[edge]
            self._refuse(
                "the information matrix is not positive semi-definite",
                "give its upper triangle row by row, which is not TORO's order",
            )
        if len(self._poses) < len(ids):
            self._place_the_rest(kind, ids)
        return PoseGraph(
            tuple(ids),
            np.array([self._poses[key] for key in ids]),
            np.array([[index[key] for key in ends] for ends in self._ends], np.intp).reshape(-1, 2),
            values[:, : kind.width],
            information,
            np.array([key in self._fix_lines for key in ids]),
        )

    def _place_the_rest(self, kind: _Kind, ids: list[int]) -> None:
        """Breadth first from the poses given. A part that has none begins at the origin."""
        links: dict[int, list[tuple[int, list[float], bool]]] = {key: [] for key in ids}
        for (first, second), values in zip(self._ends, self._values, strict=True):
            links[first].append((second, values[: kind.width], False))
            links[second].append((first, values[: kind.width], True))
        poses, queue = self._poses, deque(self._poses)
        for key in ids:
            while queue:
                placed = queue.popleft()
                for other, step, backwards in links[placed]:
                    if other not in poses:
                        poses[other] = _stepped(poses[placed], step, backwards)
                        queue.append(other)
            if key not in poses:
                poses[key] = [0.0] * 3 if kind is _PLANAR else [0.0] * 6 + [1.0]
                queue.append(key)

    def _ids(self, words: list[str], layout: str) -> list[int]:
        try:
            return [int(word) for word in words]
        except ValueError:
            self._refuse(f"ids are whole numbers, and these are {' '.join(words)[:40]!r}", layout)

    def _numbers(self, words: list[str], layout: str) -> list[float]:
        numbers = []
        for word in words:
            try:
                number = float(word)
            except ValueError:
                self._refuse(f"{word[:20]!r} is not a number", layout)
            if not abs(number) < _LARGEST:
                self._refuse(f"{word[:20]!r} is not a finite number under {_LARGEST:g}", layout)
            numbers.append(number)
        return numbers

    def _refuse(self, cause: str, fix: str) -> NoReturn:
        raise flow.InputError(f"{self._path}:{self._line}: {cause}\n  {fix}") from None


def _stepped(pose: list[float], step: list[float], backwards: bool) -> list[float]:
    if len(pose) == _PLANAR.width:
        return [*Pose2(*pose).compose(Pose2(*step).inverse() if backwards else Pose2(*step))]
    begin, move = (Pose3(p[0], p[1], p[2], Rotation.from_quaternion(p[3:])) for p in (pose, step))
    x, y, z, rotation = begin.compose(move.inverse() if backwards else move)
    return [x, y, z, *rotation]
