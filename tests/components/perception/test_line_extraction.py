import numpy as np
import pytest
from scipy.ndimage import distance_transform_edt

from flow.testing import assert_replays
from flow_components.formats import read_carmen, read_map
from flow_components.geometry import Pose2, wrap_angle
from flow_components.messages import Scan
from flow_components.perception import LineSettings, extract_lines
from support.carmen_logs import flaser

each_method = pytest.mark.parametrize("method", ["split_and_merge", "ransac", "hough"])

HALF_ROOM = np.array([3.0, 2.0])
CORNERS = HALF_ROOM * [[1, 1], [-1, 1], [-1, -1], [1, -1]]
ROBOT = Pose2(0.5, -0.3, 0.2)
MOUNT = Pose2(0.2, 0.1, -0.4)
WALLS = np.array(  # as the robot sees them
    [(-0.2, 2.5), (np.pi / 2 - 0.2, 2.3), (np.pi - 0.2, 3.5), (-np.pi / 2 - 0.2, 1.7)]
)


def room_scan(rng, first=-np.pi, step=np.pi / 180, beams=360, noise=0.01, outliers=0.0):
    laser = ROBOT.compose(MOUNT)
    angles = laser.heading + first + step * np.arange(beams) + rng.normal(0, noise / 10, beams)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    ranges = ((np.sign(rays) * HALF_ROOM - laser[:2]) / rays).min(axis=1)
    ranges += rng.normal(0, noise, beams)
    ranges = np.where(rng.random(beams) < outliers, rng.uniform(0.1, 8, beams), ranges)
    return scan_of(ranges, first, step, mount=MOUNT)


def scan_of(ranges, first=-1.0, step=0.01, **more):
    return Scan(stamp=7.0, ranges=np.float32(ranges), angle_min=first, angle_step=step, **more)


def errors_from_walls(lines):
    errors = lines.polar[:, None] - WALLS
    errors[..., 0] = wrap_angle(errors[..., 0])
    return errors[np.arange(len(errors)), np.abs(errors[..., 0]).argmin(axis=1)]


def errors_from_corners(lines):
    errors = lines.corners[:, None] - ROBOT.inverse().apply(CORNERS)
    return errors[np.arange(len(errors)), np.abs(errors).sum(axis=2).argmin(axis=1)]


@each_method
@pytest.mark.parametrize("step", [np.pi / 180, -np.pi / 180])
def test_a_room_has_four_walls_and_four_corners_wherever_the_seam_is(method, step):
    rng = np.random.default_rng(0)
    for first in np.linspace(-np.pi, np.pi, 15):
        lines = extract_lines(room_scan(rng, first, step), LineSettings(method=method), rng)
        assert sorted(np.hypot(*np.diff(lines.ends, axis=1)[:, 0].T)) == pytest.approx(
            [4, 4, 6, 6], abs=0.45
        )
        assert np.abs(errors_from_walls(lines)).max() < 0.006
        assert len(lines.corners) == 4
        assert np.abs(errors_from_corners(lines)).max() < 0.02
        for corner, pair in zip(lines.corners, lines.corner_lines, strict=True):
            angles, distances = lines.polar[pair].T
            assert corner @ [np.cos(angles), np.sin(angles)] == pytest.approx(distances)


@each_method
def test_outliers_neither_move_walls_nor_cut_many(method):
    rng = np.random.default_rng(1)
    settings = LineSettings(method=method)
    found = [extract_lines(room_scan(rng, outliers=0.03), settings, rng) for _ in range(20)]
    assert 4 <= np.mean([len(lines.polar) for lines in found]) < 4.5
    assert max(np.abs(errors_from_walls(lines)[lines.counts > 20]).max() for lines in found) < 0.02


@each_method
def test_covariances_of_extracted_lines_and_corners_match_monte_carlo(method):
    rng = np.random.default_rng(2)
    found = [extract_lines(room_scan(rng), LineSettings(method=method), rng) for _ in range(150)]
    for errors_of, name in (
        (errors_from_walls, "covariances"),
        (errors_from_corners, "corner_covariances"),
    ):
        errors = np.concatenate([errors_of(lines) for lines in found])
        covariances = np.concatenate([getattr(lines, name) for lines in found])
        squared = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(covariances), errors)
        assert squared.mean() == pytest.approx(2, abs=0.3)  # chi-square with two degrees


def test_a_wall_rougher_than_the_stated_noise_is_less_certain():
    rng = np.random.default_rng(3)
    settings = LineSettings(range_noise=0.002, bearing_noise=0.0002)
    found = [extract_lines(room_scan(rng), settings) for _ in range(60)]
    errors = np.concatenate([errors_from_walls(lines) for lines in found])
    variances = np.concatenate([lines.covariances[:, 1, 1] for lines in found])
    assert np.mean(errors[:, 1] ** 2 / variances) == pytest.approx(1, abs=0.3)


@each_method
@pytest.mark.parametrize("behind", [np.inf, 9.0])
def test_a_doorway_divides_a_wall_and_makes_no_corner(method, behind):
    angles = -1 + 0.01 * np.arange(201)
    ranges = np.where(np.abs(2 * np.tan(angles)) < 0.45, behind, 2 / np.cos(angles))
    lines = extract_lines(scan_of(ranges, range_max=8), LineSettings(method=method))
    assert lines.polar == pytest.approx(np.array([[0, 2], [0, 2]]), abs=1e-5)
    assert lines.ends[:, :, 1].ravel() == pytest.approx([-3.11, -0.45, 0.45, 3.11], abs=0.1)
    assert len(lines.corners) == 0


@each_method
@pytest.mark.parametrize(
    "ranges",
    [
        [],
        [1],
        [1, 1],
        [np.inf] * 700,
        [np.nan, -1, 0] * 9,
        [1e30, 1] * 20,
        [1e-30] * 700,
        np.random.default_rng(0).uniform(1, 20, 700),
    ],
)
def test_a_scan_without_walls_gives_empty_arrays(method, ranges):
    lines = extract_lines(scan_of(ranges), LineSettings(method=method))
    assert (lines.polar.shape, lines.ends.shape, lines.corners.shape) == ((0, 2), (0, 2, 2), (0, 2))


@each_method
def test_the_lines_graph_finds_a_wall_and_replays(method, tmp_path, flow_run):
    angles = np.radians(np.arange(-90, 90.1, 0.5))
    ranges = np.where(np.abs(angles) < 1, 2 / np.cos(angles), 0.0)
    log = tmp_path / "wall.clf"
    log.write_text("".join(flaser(stamp, ranges, (0, 0, 0), (0, 0, 0)) for stamp in (1, 2, 3)))
    run = flow_run("lines", {"log": log, "method": method})
    assert [lines.stamp for lines in run.sent("extractor.lines")] == [1, 2, 3]
    assert run.sent("extractor.lines")[0].polar == pytest.approx(np.array([[0, 2]]), abs=0.01)
    assert assert_replays(run).verdict == "identical"


@pytest.mark.slow
@each_method
def test_intels_lines_lie_on_the_walls_of_its_floor_plan(method, data):
    grid = read_map(data / "maps/intel.yaml")
    messages = list(read_carmen(data / "carmen/intel-corrected.log.gz"))
    scans = [index for index, message in enumerate(messages) if isinstance(message, Scan)][::3]
    ends = np.concatenate(
        [
            messages[i - 1].pose.apply(extract_lines(messages[i], LineSettings(method=method)).ends)
            for i in scans
        ]
    )
    points = grid.origin.inverse().apply(np.linspace(ends[:, 0], ends[:, 1], 10))
    columns, rows = (points // grid.resolution).astype(int).T
    away = distance_transform_edt(grid.cells != 100)[rows, columns] * grid.resolution
    assert len(ends) > 4 * len(scans)
    assert np.mean(away <= 0.1) > 0.95
