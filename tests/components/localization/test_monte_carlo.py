import math
import subprocess
import sys

import numpy as np
import pytest
from msgspec.structs import replace

from bench import localization_trials as trials
from flow_components.geometry import Pose2, wrap_angle
from flow_components.localization.filter_settings import FilterSettings
from support.synthetic_rooms import OFFICE_BLOCKS, building, drive_in, office, straight


@pytest.fixture(scope="module")
def drive():
    """An off-centre, turned lidar on a map with a rotated origin."""
    grid = office(origin=Pose2(-3.0, 8.0, 2.0))
    return trials.simulated_drive(grid, 400, seed=0, mount=Pose2(0.2, -0.1, 1.0))


def test_it_tracks_with_an_off_centre_lidar_on_a_rotated_map(drive):
    assert trials.errors(drive, 0).max() < 0.1


@pytest.mark.parametrize("fault", trials.FAULTS)
def test_it_holds_on_with_bad_odometry_and_in_a_crowd(drive, fault):
    assert trials.rms(trials.errors(fault(drive, np.random.default_rng(0)), 0)) < 0.08


def test_the_covariance_covers_the_error_without_being_vague(drive):
    estimates = trials.localize(trials.noisy(drive, np.random.default_rng(0)), 0)
    error = np.array([estimate.pose for estimate in estimates]) - drive.truth
    error[:, 2] = wrap_angle(error[:, 2])
    information = np.linalg.inv([estimate.covariance for estimate in estimates])
    squared = np.einsum("ni,nij,nj->n", error, information, error)
    assert np.mean(squared < 11.34) > 0.97  # the 99% quantile of chi-squared with 3 degrees
    assert squared.mean() > 0.3


def test_it_finds_itself_with_no_start_pose(drive):
    assert max(trials.global_starts(drive, 5, length=40)) < 20


def test_two_places_that_look_alike_show_in_the_covariance():
    drive = drive_in(building(10, 6), straight(Pose2(2.0, 2.0, 0.0), 1))._replace(start=None)
    assert trials.localize(drive, 0)[0].covariance[0, 0] > 2.0**2


@pytest.mark.parametrize("stitched", [False, True])
@pytest.mark.parametrize("metres", [0.0, 0.1], ids=["standing", "driving"])
def test_it_recovers_when_the_robot_is_picked_up_and_moved(metres, stitched):
    path = straight(Pose2(1.0, 2.0, 0.5), 20) + straight(Pose2(12.5, 6.0, 3.0), 31, metres)
    drive = trials.cut(drive_in(office(), path), 20, 21, stitched=stitched)
    if not stitched:
        drive.steps[20] = drive.steps[20].compose(Pose2(1.0, -2.0, 1.0))  # drift over the gap
    assert trials.errors(drive, 0)[35:].max() < 0.1
    assert trials.errors(drive, 0, FilterSettings(recover=False))[-1] > 1


def test_it_recovers_standing_in_a_room_smaller_than_the_one_it_left():
    grid = building(20, 12, [(0, 3, 4.2, 3.2), (4, 0, 4.2, 3), (0, 0, 1, 1)])
    path = [Pose2(12.0, 6.0, 0.0)] * 10 + [Pose2(2.0, 1.6, 1.0)] * 31
    assert trials.errors(trials.cut(drive_in(grid, path), 10, 11, stitched=True), 0)[-1] < 0.1


def test_it_follows_a_robot_that_is_pushed_while_its_wheels_report_nothing():
    drive = drive_in(office(), straight(Pose2(1.0, 3.7, 0.0), 100, 0.03))
    assert trials.errors(drive._replace(steps=[Pose2()] * 100), 0).max() < 0.2


def test_the_pose_does_not_wander_at_a_standstill_in_a_bare_corridor():
    drive = drive_in(building(40, 2), [Pose2(20.0, 1.0, 0.0)] * 200)
    assert trials.errors(drive, 0).max() < 0.1


def test_unmapped_furniture_does_not_send_it_to_the_look_alike_room_that_has_some():
    walls = [(6, 0, 6.2, 6)]
    cupboard, its_twin = (8.1, 0, 10.1, 0.8), (2, 0, 4, 0.8)
    circle = [Pose2(3 + math.sin(t), 3 - math.cos(t), t) for t in np.arange(200) / 10]
    drive = drive_in(building(12, 6, [*walls, cupboard, its_twin]), circle)
    assert trials.errors(drive._replace(grid=building(12, 6, [*walls, cupboard])), 0).max() < 0.2


def test_a_board_before_a_standing_robot_does_not_move_the_pose():
    here = [Pose2(7.0, 2.0, 0.0)]
    hidden = drive_in(building(14, 9, [*OFFICE_BLOCKS, (7.5, 0.5, 7.6, 3.5)]), here * 150)
    scans = drive_in(office(), here * 10).scans + hidden.scans[10:]
    front = [replace(scan, ranges=scan.ranges[45:135], angle_min=-math.pi / 2) for scan in scans]
    assert trials.errors(hidden._replace(grid=office(), scans=front), 0).max() < 0.15


def test_walls_drawn_only_as_unknown_space_are_walls(drive):
    cells = np.where(drive.grid.cells > 0, -1, 0).astype(np.int8)
    faint = drive._replace(grid=replace(drive.grid, cells=cells))
    assert trials.errors(trials.cut(faint, 50, 300, stitched=True), 0)[80:].max() < 0.1


@pytest.mark.parametrize("ranges", [[], [np.inf] * 9, [np.nan] * 9], ids=str)
def test_scans_without_returns_leave_it_to_odometry(drive, ranges):
    blind = [replace(scan, ranges=np.array(ranges, np.float32)) for scan in drive.scans[20:30]]
    part = drive.part(0, 30)._replace(scans=drive.scans[:20] + blind)
    assert trials.errors(part, 0).max() < 0.15


@pytest.mark.slow
def test_nothing_is_left_to_compile_after_the_warm_up():
    script = """
import sys, numpy as np
from bench import localization_trials as trials
from flow_components.localization.monte_carlo import compile_kernels
from support.synthetic_rooms import office
compile_kernels()
def signatures():
    modules = [m for name, m in sys.modules.items() if name.startswith("flow_components.loc")]
    return [len(f.signatures) for m in modules for f in vars(m).values() if hasattr(f, "py_func")]
before = signatures()
drive = trials.simulated_drive(office(), 300, 0)
drive = trials.jumping(drive, np.random.default_rng(0))
trials.localize(trials.cut(drive, 99, 200, stitched=True), 0)
assert signatures() == before and sum(before) > 5
"""
    subprocess.run([sys.executable, "-c", f"import sys; sys.path = {sys.path}{script}"], check=True)
