import numpy as np
import octomap
import pytest

import flow
from flow_components.formats.scan_log import read_scan_log
from flow_components.geometry import Pose3
from flow_components.mapping import MapLimitError
from flow_components.mapping.octree import Octree
from support.box_room import distances, lidar_points, pose

SENSORS = [pose(-2.01, 0.02, 1.04), pose(2.51, 0.52, 0.54, 2.0), pose(0.01, -2.02, 1.54, 1.0, 0.3)]
HEADER = b"# Octomap OcTree binary file\nid OcTree\nsize %d\nres 0.5\ndata\n"


def their_leaves(tree):
    """Rows of centre, side and chance, in a fixed order."""
    rows = [(*at.getCoordinate(), at.getSize(), at.getOccupancy()) for at in tree.begin_leafs()]
    return in_order(np.array(rows))


def in_order(rows):
    return rows[np.lexsort(rows[:, :3].round(3).T)]


def read_by_octomap(path):
    tree = octomap.OcTree(1.0)
    assert tree.readBinary(bytes(path))
    return tree


@pytest.fixture(scope="module")
def room():
    tree = Octree(0.1)
    for seed, sensor in enumerate(SENSORS):
        tree.add_cloud(sensor, lidar_points(sensor, 60_000, seed))
    return tree


@pytest.fixture
def both():
    """The same scans, many times over so that voxels saturate and merge, in Flow and OctoMap."""
    ours, theirs = Octree(0.25, max_range=4.0), octomap.OcTree(0.25)
    for seed, sensor in enumerate(SENSORS * 5):
        points = lidar_points(sensor, 1000, seed, noise=0.05)
        ours.add_cloud(sensor, points)
        theirs.insertPointCloud(sensor.apply(points), sensor.position, maxrange=4.0)
    return ours, theirs


def test_a_ray_clears_its_way_and_marks_its_end():
    tree = Octree(1.0)
    tree.add_rays([0.5, 0.5, 0.5], [[-2.5, 0.5, 0.5]])
    along = [[x, 0.5, 0.5] for x in (1.5, 0.5, -0.5, -1.5, -2.5, -3.5, 1e12, np.nan)]
    expected = [np.nan, 0.4, 0.4, 0.4, 0.7, np.nan, np.nan, np.nan]
    np.testing.assert_allclose(tree.chances(along), expected, rtol=1e-6)


def test_a_voxel_changes_once_for_a_scan_and_a_hit_wins():
    tree = Octree(1.0)
    tree.add_rays([0.5, 0.5, 0.5], [[x, 0.5, 0.5] for x in (5.5, 2.5, 2.6, 7.5, np.inf, np.nan)])
    np.testing.assert_allclose(tree.chances([[1.5, 0, 0], [2.5, 0, 0]]), [0.4, 0.7], rtol=1e-6)


def test_a_wall_that_stood_for_long_is_forgotten_after_nine_scans():
    # The upper limit is 3.51 in log-odds, and each miss takes away 0.405.
    tree, chances = Octree(1.0), []
    for end in [2.5] * 100 + [5.5] * 9:
        tree.add_rays([0.5, 0.5, 0.5], [[end, 0.5, 0.5]])
        chances.extend(tree.chances([2.5, 0.5, 0.5]))
    assert chances[-2] > 0.5 > chances[-1]


def test_a_ray_stops_at_the_maps_edge_and_a_sensor_beyond_it_is_refused():
    tree = Octree(0.01)
    tree.add_rays([327.0, 0, 0], [[400.0, 0, 0]])
    assert tree.chances([327.665, 0, 0]) == pytest.approx(0.4)
    assert not len(tree.occupied_points())
    with pytest.raises(MapLimitError, match=r"not within the 327\.68 m"):
        tree.add_rays([400.0, 0, 0], [[0, 0, 0]])


def test_every_leaf_is_octomaps_after_many_scans(both):
    ours, theirs = both
    leaves = in_order(np.column_stack(ours.leaves()))
    np.testing.assert_allclose(leaves, their_leaves(theirs), atol=1e-3)
    assert leaves[:, 3].max() >= 1.0


def test_octomap_reads_what_is_saved_and_saves_the_same_bytes(both, tmp_path):
    ours, theirs = both
    ours.save(tmp_path / "ours.bt")
    loaded = np.column_stack(Octree.load(tmp_path / "ours.bt").leaves())
    read = their_leaves(read_by_octomap(tmp_path / "ours.bt"))
    np.testing.assert_allclose(in_order(loaded), read, atol=1e-3)
    theirs.writeBinary(bytes(tmp_path / "theirs.bt"))
    saved = [
        (tmp_path / name).read_bytes().split(b"\nid ", 1)[1] for name in ("ours.bt", "theirs.bt")
    ]
    assert saved[0] == saved[1]


def test_an_empty_tree_is_saved_and_read(tmp_path):
    Octree(0.3).save(tmp_path / "a.bt")
    assert read_by_octomap(tmp_path / "a.bt").size() == 0
    tree = Octree.load(tmp_path / "a.bt")
    assert (tree.resolution, len(tree.occupied_points()), tree.project(0, 1).cells.size) == (
        0.3,
        0,
        0,
    )


def test_cast_rays_end_within_a_voxel_of_the_walls(room):
    origin, directions = np.array([-1.0, 0.5, 1.0]), np.random.default_rng(5).normal(size=(500, 3))
    true = distances(origin, directions) * np.linalg.norm(directions, axis=1)
    assert np.median(np.abs(room.cast_rays(origin, directions) - true)) < 0.1
    # The partition's face at x = 1.03 is in the voxel that begins at 1.0.
    assert room.cast_rays(origin, [[1, 0, 0], [2, -1e-17, 1e-17]]) == pytest.approx(2.0, abs=0.2)
    assert room.cast_rays(origin, [1, 0, 0], max_range=1.9) == np.inf


def test_cast_rays_meet_the_voxels_that_octomaps_do(both):
    ours, theirs = both
    origin, end = np.array([-1.9, 0.4, 1.1]), np.zeros(3)
    directions = np.random.default_rng(0).normal(size=(300, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for direction, metres in zip(directions, ours.cast_rays(origin, directions), strict=True):
        assert theirs.castRay(origin, direction, end, True, 20.0) == (metres < np.inf)
        if metres < np.inf:
            assert np.abs(origin + metres * direction - end).max() == pytest.approx(0.125, abs=1e-5)


def test_unknown_space_stops_a_ray_only_if_asked():
    tree = Octree(1.0)
    tree.add_rays([0.5, 0.5, 0.5], [[3.5, 0.5, 0.5]], echoed=False)
    assert tree.cast_rays([0.5, 0.5, 0.5], [1, 0, 0]) == np.inf
    assert tree.cast_rays([0.5, 0.5, 0.5], [1, 0, 0], unknown_blocks=True) == 2.5


def test_the_projection_shows_what_is_at_the_robots_height(room):
    def cell(grid, x, y):
        column, row = (grid.origin.inverse().apply([x, y]) / grid.resolution).astype(int)
        return grid.cells[row, column]

    low, tall = room.project(0.1, 1.0), room.project(0.1, 2.0)
    assert [cell(low, 1.05, 0), cell(low, -0.2, 0), cell(low, 1.3, 0)] == [100, 0, -1]
    assert cell(tall, -0.2, 0) == 100  # the beam


def test_a_map_with_too_many_points_is_shown_coarser(room):
    fine, coarse = room.occupied_points(), room.occupied_points(most=2000)
    assert (room.chances(fine) > 0.5).all()
    assert (
        sorted(np.floor(coarse / 0.4).tolist()) == np.unique(np.floor(fine / 0.4), axis=0).tolist()
    )


def test_a_tiny_file_of_vast_leaves_takes_no_memory(tmp_path):
    (tmp_path / "a.bt").write_bytes(HEADER % 9 + b"\xaa\xaa")
    tree = Octree.load(tmp_path / "a.bt")
    assert len(tree.occupied_points(most=1000)) == 512
    with pytest.raises(MapLimitError, match="65,536 by 65,536 cells"):
        tree.project(0, 1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", ":1: this is not a .bt file: it is empty"),
        (b"# Octomap OcTree file\nid OcTree\n", ":1: this is OctoMap's .ot format"),
        ((HEADER % 2)[:-5], "no `data` line"),
        ((HEADER % 2).replace(b"0.5", b"0,5"), ":4: res '0,5' is not a length"),
        ((HEADER % 2).replace(b"res 0.5\n", b""), "no `res` line"),
        (HEADER % -2, ":3: size '-2' is not a count"),
        (HEADER % 3 + b"\x03\x00\x02", "ends within the tree, after 2 of 3 nodes"),
        (HEADER % 10**12 + b"\x02\x00", "declares 1,000,000,000,000 nodes, but the tree has 2"),
        (HEADER % 18 + b"\x03\x00" * 16 + b"\x02\x00", "deeper than OctoMap's 16 levels"),
        (HEADER % 2 + b"\xff" * (2**24 + 2), "8,388,609 inner nodes, and the limit is 8,388,608"),
    ],
    ids=range(10),
)
def test_a_damaged_or_oversized_file_is_refused_with_the_cause(tmp_path, data, message):
    (tmp_path / "a.bt").write_bytes(data)
    with pytest.raises(flow.InputError, match=f"a.bt.*{message}"):
        Octree.load(tmp_path / "a.bt")


def test_the_public_building_reads_as_octomap_reads_it_and_is_saved_unchanged(data, tmp_path):
    path = data / "scans3d/octomap/geb079.bt"
    tree, theirs = Octree.load(path), read_by_octomap(path)
    centres, _, chances = tree.leaves()
    assert len(centres) == theirs.getNumLeafNodes()
    np.testing.assert_array_equal(theirs.getLabels(centres[::50]), chances[::50] > 0.5)
    tree.save(tmp_path / "a.bt")
    assert path.read_bytes().endswith((tmp_path / "a.bt").read_bytes().split(b"\n", 1)[1])


@pytest.mark.slow
def test_on_the_public_scan_99_percent_of_voxels_agree_with_octomap(data, tmp_path):
    from bench.maps_3d import agreement

    ((_, points),) = read_scan_log(data / "scans3d/octomap/scan.dat.bz2")
    ours, theirs = Octree(0.1), octomap.OcTree(0.1)
    ours.add_cloud(Pose3(), points)
    theirs.insertPointCloud(points, np.zeros(3))
    assert agreement(ours, theirs) >= 0.99
    shifted = Octree(0.1)
    shifted.add_cloud(Pose3(0.1), points)
    assert agreement(shifted, theirs) < 0.99
