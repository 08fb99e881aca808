import struct

import numpy as np
import plyfile
import pytest

import flow
from flow_components.formats import Mesh, read_ply, write_ply

SQUARE = """\
ply
format ascii 1.0
comment a square and a triangle
element vertex 5
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
element face 2
property list uchar int vertex_indices
end_header
0 0 0 255 0 0
1.5 0 0 0 255 0
1.5 1 0 0 0 255
0 1 0 9 9 9
-2.25 0.5 1e-1 1 2 3
4 0 1 2 3
3 0 3 4
"""


@pytest.fixture
def read(tmp_path):
    def read(data):
        (path := tmp_path / "a.ply").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_ply(path)

    return read


@pytest.fixture
def mesh():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(50, 3)).astype(np.float32)
    return Mesh(points, rng.integers(0, 256, (50, 3), np.uint8), rng.integers(0, 50, (70, 3)))


@pytest.mark.parametrize(
    "data",
    [
        SQUARE,
        SQUARE.replace("\n", "\r\n"),
        SQUARE.replace("\n", "\r"),
        SQUARE.replace("\n", " \n\n").replace(" ", "\t"),
        SQUARE.rstrip(),
        SQUARE.encode("utf-8-sig"),
        SQUARE.encode("utf-16"),
        SQUARE.replace("a square", "un carré").encode("latin-1"),
    ],
    ids=range(8),
)
def test_text_reads_however_it_was_saved_and_polygons_become_triangles(read, data):
    points, colours, triangles = read(data)
    assert points[[1, 4]].tolist() == [[1.5, 0, 0], [-2.25, 0.5, 0.1]]
    assert colours[[1, 4]].tolist() == [[0, 255, 0], [1, 2, 3]]
    assert triangles.tolist() == [[0, 1, 2], [0, 2, 3], [0, 3, 4]]


@pytest.mark.parametrize("text", [False, True])
def test_another_library_reads_what_is_written(tmp_path, mesh, text):
    write_ply(tmp_path / "a.ply", mesh, text=text)
    theirs = plyfile.PlyData.read(tmp_path / "a.ply")
    rows = np.array(theirs["vertex"].data.tolist())
    np.testing.assert_array_equal(rows, np.hstack([mesh.points, mesh.colours]))
    np.testing.assert_array_equal(np.stack(theirs["face"]["vertex_indices"]), mesh.triangles)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("last", [[3, 2, 1], [3, 2, 1, 0]], ids=["even", "uneven"])
def test_binary_from_another_library_reads_in_any_order(tmp_path, order, last):
    vertices = np.array(
        [(i / 2, 7, -i, i * i, 0.2, 1, 0) for i in range(4)],
        [("z", "f8"), ("ring", "u2"), ("x", "i2"), ("y", "f4"), *((c, "f4") for c in "rgb")],
    )
    faces = np.array([([0, 1, 2], 5), (last, 6)], [("vertex_index", "O"), ("flags", "i4")])
    tables = {"camera": np.ones(1, [("focal", "f4")]), "face": faces, "vertex": vertices}
    elements = [plyfile.PlyElement.describe(rows, name) for name, rows in tables.items()]
    plyfile.PlyData(elements, byte_order=order).write(tmp_path / "a.ply")
    points, colours, triangles = read_ply(tmp_path / "a.ply")
    assert points.tolist() == [[-i, i * i, i / 2] for i in range(4)]
    assert colours.tolist() == [[51, 255, 0]] * 4
    assert triangles.tolist() == [[0, 1, 2], [3, 2, 1], [3, 1, 0]][: len(last) - 1]


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("points", [[[512345.678, 5412345.678, 0.001]], []], ids=["far", "none"])
def test_far_points_and_empty_clouds_come_back_as_they_were(tmp_path, points, text):
    write_ply(tmp_path / "a.ply", Mesh(np.array(points)), text=text)
    assert read_ply(tmp_path / "a.ply").points.tolist() == points


def test_a_missing_point_goes_with_its_faces(read):
    points, colours, triangles = read(SQUARE.replace("1.5 0 0", "nan nan nan"))
    assert (len(points), len(colours), triangles.tolist()) == (4, 4, [[0, 1, 2], [0, 2, 3]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (SQUARE, "", ":1: this is not a PLY file: it is empty"),
        ("ply\n", "solid cube\n", ":1: this is not a PLY file"),
        ("ascii", "binary", ":2: 'binary' is not a format"),
        ("format ascii 1.0\n", "", "has no format line"),
        ("vertex 5", "vertex -5", ":4: '-5' is not a count"),
        ("vertex 5", f"vertex {10**25}", ":4: the header declares 10,000,.* room for only 7"),
        ("float y", "real y", ":6: 'real' is not a type"),
        ("float y", "float x", ":6: the property x is declared twice"),
        ("float y", "float why", ":4: the header declares no points"),
        ("end_header\n", "", "no `end_header` line"),
        ("1.5 1 0", "1,5 1 0", ":16: '1,5' is not a number"),
        ("9 9 9", "9 9", ":17: this line has 5 numbers, and should have 6"),
        ("property uchar blue\n", "", ":13: this line has 6 numbers, and should have 5"),
        ("4 0 1", "4000000000 0 1", ":19: this line has 5 numbers, and should have 4000000001"),
        ("3 0 3 4", "3 0 3 5", "face 2 uses vertex 5, but there are 5"),
        ("face 2", "face 1", ":20: there are more lines than the header declares"),
    ],
    ids=range(16),
)
def test_damaged_text_is_refused_with_its_line_and_cause(read, old, new, message):
    with pytest.raises(flow.InputError, match=f"a.ply.*{message}"):
        read(SQUARE.replace(old, new))


def test_binary_that_is_cut_anywhere_or_padded_is_refused(tmp_path, read, mesh):
    write_ply(tmp_path / "whole.ply", mesh)
    whole = (tmp_path / "whole.ply").read_bytes()
    for length in range(0, len(whole), 7):
        with pytest.raises(flow.InputError, match=r"cut short|not a PLY"):
            read(whole[:length])
    with pytest.raises(flow.InputError, match="15 bytes follow"):
        read(whole + b"x" * 15)


def test_a_damaged_byte_anywhere_gives_a_mesh_or_a_clear_error(tmp_path, read, mesh):
    write_ply(tmp_path / "whole.ply", mesh)
    whole, rng, refused = (tmp_path / "whole.ply").read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(whole), size=300):
        try:
            points, _, triangles = read(whole[:place] + rng.bytes(1) + whole[place + 1 :])
            assert triangles is None or triangles.max() < len(points)
        except flow.InputError:
            refused += 1
    assert 50 < refused < 300


@pytest.mark.parametrize("length", [2**31 - 1, -1])
def test_an_absurd_list_takes_no_memory(read, length):
    header = SQUARE[: SQUARE.index("0 0 0")].replace("ascii", "binary_little_endian")
    body = bytes(5 * 15) + struct.pack("<i", length) + bytes(28)
    with pytest.raises(flow.InputError, match="face 1 of 2 does not fit in the file"):
        read(header.replace("list uchar", "list int").encode() + body)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.ply").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(flow.InputError, match="is 1,024 MiB, and the limit is 256 MiB"):
        read_ply(tmp_path / "a.ply")
