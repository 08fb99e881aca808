import gzip
import math

import pytest

import flow
from flow.testing import run_graph
from flow_components.formats.mrclam import read_mrclam


@pytest.fixture
def folder(tmp_path):
    """Robot 3 drives a quarter of a unit circle, and sees two posts, a robot and a misreading."""
    (tmp_path / "Barcodes.dat").write_text("# subject barcode\n2 20\n6 60\n7 70\n")
    (tmp_path / "Landmark_Groundtruth.dat").write_text("6 2 0 0 0\n7 2 1 0 0\n")
    odometry = f"100 {math.pi / 2} {math.pi / 2}\n101 0 0\n"
    (tmp_path / "Robot3_Odometry.dat.gz").write_bytes(gzip.compress(odometry.encode()))
    seen = f"100 60 2 0\n100 20 1 0\n100 99 1 0\n100 70 {5**0.5} {math.atan(0.5)}\n"
    (tmp_path / "Robot3_Measurement.dat").write_text(seen)
    return tmp_path


def test_commands_become_arcs_and_barcodes_become_landmarks(folder):
    log = read_mrclam(folder, correct_ranges=False)
    assert log.odometry[-1].pose == pytest.approx((1, 1, math.pi / 2))
    assert [(seen.ids, seen.ranges) for seen in log.sightings] == [((6, 7), (2, 5**0.5))]
    assert (log.landmarks.ids, log.initial_pose, log.truth) == ((6, 7), None, [])


@pytest.mark.parametrize("publishes_depths", [True, False])
def test_depths_are_turned_into_ranges_and_true_ranges_are_kept(folder, publishes_depths):
    lines = []
    for step in range(40):  # the camera pans across posts that are 2 m and 3 m away
        for code, metres, bearing in ((60, 2, step / 60 - 0.6), (70, 3, step / 60 - 0.2)):
            published = metres * math.cos(bearing) if publishes_depths else metres
            lines.append(f"{100 + step} {code} {published} {bearing}\n")
    (folder / "Robot3_Measurement.dat").write_text("".join(lines))
    ranges = [seen.ranges for seen in read_mrclam(folder).sightings]
    assert [far / near for near, far in ranges] == pytest.approx([1.5] * 40)


def test_ranges_stay_raw_where_too_few_sightings_tell(folder):
    assert read_mrclam(folder).sightings[0].ranges == (2, 5**0.5)


def test_a_folder_without_ground_truth_is_localized_from_its_landmarks(folder):
    run = run_graph("ekf_localize", {"log": str(folder), "robot": 3})
    assert run.sent("localizer.live_pose")[-1].pose == pytest.approx((1, 1, math.pi / 2), abs=0.15)


def test_faults_say_what_is_wrong(folder):
    with pytest.raises(flow.InputError, match=r"no robot 1 here\n  choose among \[3\]"):
        read_mrclam(folder, robot=1)
    (folder / "Robot3_Measurement.dat").write_text("100 60 2 0\n100 60 2\n")
    with pytest.raises(flow.InputError, match=r"Robot3_Measurement.dat:2: this line has 3"):
        read_mrclam(folder)
    (folder / "Robot3_Measurement.dat").unlink()
    with pytest.raises(flow.InputError, match=r"Robot3_Measurement.dat is missing"):
        read_mrclam(folder)
