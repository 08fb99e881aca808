import bz2

import numpy as np
import pytest

import flow
from flow.testing import run_graph
from flow_components.formats import Mesh, write_ply

LOG = """\
# two scans
NODE 1 2 3 0 0 1.5707963
1 0 0
0 0 0
nan nan nan
NODE 0 0 0.5 0 0 0
0.25 -1 2
"""


@pytest.fixture
def play(graph):
    path = graph("nodes: {player: {use: CloudPlayer}}")

    def play(**params):
        settings = {f"player.{name}": value for name, value in params.items()}
        return run_graph(path, settings).sent("player.cloud")

    return play


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "clouds").mkdir()
    for number in (1, 2, 10):
        write_ply(folder / f"scan_{number}.ply", Mesh(np.array([[number, 0, 0]])))
    (folder / "._scan_1.ply").write_text("what a Mac leaves behind")
    return folder


def test_a_scan_log_plays_with_its_poses_and_without_missing_returns(tmp_path, play):
    (tmp_path / "a.log.bz2").write_bytes(bz2.compress(LOG.encode()))
    first, second = play(path=tmp_path / "a.log.bz2", period=0.5)
    np.testing.assert_allclose(first.mount.apply(first.points), [[1, 3, 3]], atol=1e-6)
    assert second.mount.apply(second.points).tolist() == [[0.25, -1, 2.5]]
    assert second.stamp - first.stamp == 0.5


@pytest.mark.parametrize("text", ["1 2 3\n", "X,Y,Z,Intensity\r\n1, 2, 3, 9", "//X Y Z\n1\t2\t3"])
def test_plain_columns_are_one_cloud(tmp_path, play, text):
    (tmp_path / "a.txt").write_text(text)
    assert [cloud.points.tolist() for cloud in play(path=tmp_path / "a.txt")] == [[[1, 2, 3]]]


@pytest.mark.parametrize(
    "line", ["0 0 {} 0 0 0 1", "9.5 0 0 {} 0 0 0 1", "1 0 0 0 0 1 0 0 0 0 1 {}"]
)
def test_a_folder_plays_by_number_with_a_pose_for_each_cloud(folder, play, line):
    (folder / "poses.txt").write_text("\n".join(line.format(z) for z in (4, 5, 6)))
    clouds = play(path=folder, poses=folder / "poses.txt")
    assert [(cloud.points[0, 0], cloud.mount.z) for cloud in clouds] == [(1, 4), (2, 5), (10, 6)]


def test_too_few_poses_are_refused(folder, play):
    (folder / "poses.txt").write_text("0 0 0 0 0 0 1\n")
    with pytest.raises(flow.InputError, match=r"poses\.txt: there are 1 poses, but more clouds"):
        play(path=folder, poses=folder / "poses.txt")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.log", "NODE 1 2 3\n", "a.log:1: a NODE needs six"),
        ("a.xyz", "1 2 3\n1 2\n", "a.xyz:2: this line has 2 numbers"),
        ("a.xyz", "1 2 3\n1 two 3\n", "a.xyz:2: 'two' is not a number"),
        ("a.xyz", "1,5 2,5 3,5\n", "a.xyz:1: '5 2' is not a number"),
        ("a.xyz", "# nothing\n", "no points in this file"),
        ("a.xyz", "512345 5412345 3\n", "the limit is 100 km"),
        ("a.pcd", "VERSION .7\n", "convert it to PLY"),
    ],
)
def test_a_bad_file_refuses_the_run_and_says_why(tmp_path, play, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(flow.InputError, match=message):
        play(path=tmp_path / name)
