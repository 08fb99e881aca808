import pytest

from flow_components.formats.picture_folders import RgbdFrame, with_poses
from flow_components.formats.recording_folders import list_files


@pytest.mark.parametrize(
    "names",
    [
        ["scan2", "Scan10", "scan_1"],
        ["9.75", "10.25", "10.5"],
        ["a-999999999999999998-z", "a-999999999999999999-b", "a-1000000000000000000-a"],
    ],
)
def test_files_are_in_the_order_of_the_numbers_in_their_names(tmp_path, names):
    for name in (*names, ".hidden"):
        (tmp_path / f"{name}.png").touch()
    assert [file.stem for file in list_files(tmp_path, bool)] == names


def test_frames_take_kitti_s_poses_as_clouds_do(tmp_path):
    (tmp_path / "poses.txt").write_text("0 -1 0 4  1 0 0 5  0 0 1 6\n")
    (frame,) = with_poses([RgbdFrame(None, tmp_path, tmp_path)], tmp_path / "poses.txt")
    assert frame.pose.apply([1, 0, 0]) == pytest.approx([4, 6, 6])
