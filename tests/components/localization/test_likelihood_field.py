import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.spatial import KDTree

import flow
from flow_components.geometry import Pose2
from flow_components.localization.likelihood_field import LikelihoodField, end_points
from flow_components.messages import OccupancyGrid, Scan
from support.synthetic_rooms import building, drive_in, office


@pytest.mark.parametrize("beams", [1, 4, 31])
def test_log_likelihood_is_a_gaussian_in_the_distance_to_a_wall_plus_outliers(beams):
    rng = np.random.default_rng(beams)
    cells = np.where(rng.random((120, 160)) < 0.01, 100, 0).astype(np.int8)
    cells[[0, -1]] = cells[:, [0, -1]] = 100
    origin = Pose2(3.0, -2.0, 0.7)
    grid = OccupancyGrid(stamp=0.0, cells=cells, resolution=0.05, origin=origin)
    poses = rng.uniform([0, -2, -4], [9, 7, 4], (600, 3))
    points = rng.normal(0, 3, (beams, 2))

    ends = np.array([origin.between(Pose2(*pose)).apply(points) for pose in poses])
    cell_steps, _ = KDTree(np.argwhere(cells.T)).query(np.floor(ends / 0.05))
    hit = np.exp(-0.5 * (0.05 * cell_steps) ** 2 / (0.1**2 + 0.025**2))
    expected = (np.log(hit + 0.05) - np.log(0.05)).sum(axis=1)

    error = np.abs(LikelihoodField(grid, 0.1, 0.05).log_likelihood(poses, points) - expected)
    assert expected.max() > 2
    # In single precision, a point on the edge of a cell may fall into the next.
    assert np.quantile(error, 0.99) < 0.007 * beams


def test_end_points_apply_the_mount_and_leave_out_what_is_no_return():
    ranges = np.array([2, np.inf, np.nan, 0, -1, 0.05, 8, 1], np.float32)
    mount = Pose2(0.3, 0.1, math.pi / 2)
    limits = {"range_min": 0.1, "range_max": 8.0}
    scan = Scan(stamp=0, ranges=ranges, angle_min=0, angle_step=math.pi / 2, mount=mount, **limits)
    assert end_points(scan, 90) == pytest.approx(np.array([[0.3, 2.1], [1.3, 0.1]]))


@pytest.mark.parametrize(
    ("metres", "verdict"), [(2.92, (1, 0)), (1.5, (0, 0)), (4.0, (0, 1))], ids=str
)
def test_beams_confirm_on_a_wall_contradict_beyond_it_and_do_neither_before(metres, verdict):
    field = LikelihoodField(building(6, 6), 0.06, 0.03)
    traced = field.trace(np.array([[3.0, 3.0, 0.0]]), np.array([[metres, 0.0]]), Pose2())
    assert np.ravel(traced) == pytest.approx(verdict, abs=0.01)


def test_alignment_finds_the_pose_that_took_the_scan():
    truth = Pose2(7.0, 3.0, 0.4)
    points = end_points(drive_in(office(), [truth]).scans[0], 90)
    field = LikelihoodField(office(), 0.06, 0.03)
    (aligned,) = field.align(np.array([[7.12, 2.9, 0.43]]), points, 0.1)
    assert aligned == pytest.approx(truth, abs=0.04)


def test_a_map_without_free_space_is_refused():
    grid = replace(office(), cells=np.full((10, 10), 100, np.int8))
    with pytest.raises(flow.InputError, match="no free cell"):
        LikelihoodField(grid, 0.06, 0.03)
