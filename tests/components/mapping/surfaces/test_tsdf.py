import weakref
from collections import Counter

import numpy as np
import pytest
from msgspec.structs import replace

import flow
from flow.testing import Harness
from flow_components.geometry import Pose3
from flow_components.mapping import MapLimitError
from flow_components.mapping.surfaces import TsdfVolume
from flow_components.mapping.surfaces.rgbd_odometry import RgbdOdometry
from flow_components.mapping.surfaces.surface_mapper import SurfaceMapper
from flow_components.messages import Calibration, DepthImage, Image
from flow_components.vision.pinhole import pixel_rays
from support.box_room import LENS, camera

SMALL = Calibration(80, 60, 70.0, 70.0, 39.5, 29.5)


def flat(metres, lens=SMALL):
    values = np.broadcast_to(np.float32(metres), (lens.height, lens.width)).copy()
    return DepthImage(stamp=0.0, metres=values, calibration=lens)


def ball(lens, radius=0.3, distance=1.0):
    """The depth of a ball straight ahead."""
    squares = (pixel_rays(lens) ** 2).sum(axis=2)
    with np.errstate(invalid="ignore"):
        depth = (distance - np.sqrt(distance**2 - squares * (distance**2 - radius**2))) / squares
    return flat(np.nan_to_num(depth, nan=np.inf), lens)


def test_a_ball_seen_from_all_round_is_closed_and_has_its_volume():
    volume = TsdfVolume(0.02, band=3)
    for outward in np.indices((3, 3, 3)).reshape(3, -1).T - 1:
        if outward.any():
            yaw, pitch = (
                np.arctan2(*-outward[1::-1]),
                np.arctan2(outward[2], np.hypot(*outward[:2])),
            )
            volume.add_frame(camera(*outward / np.linalg.norm(outward), yaw, pitch), ball(LENS))
    points, colours, triangles = volume.mesh()
    assert colours is None
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.3, abs=0.01)
    # The signed volume is positive only if the triangles face outwards.
    assert np.linalg.det(points[triangles]).sum() / 6 == pytest.approx(
        4 / 3 * np.pi * 0.3**3, rel=0.05
    )
    edges = Counter(map(tuple, triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()))
    assert all(edges[b, a] == count for (a, b), count in edges.items())


def test_noise_averages_away():
    volume, rng = TsdfVolume(0.02), np.random.default_rng(0)
    for _ in range(25):
        volume.add_frame(Pose3(), flat(1.234 + rng.normal(0, 0.01, (60, 80))))
    errors = volume.mesh().points[:, 2] - 1.234
    assert abs(errors.mean()) < 0.001
    assert errors.std() < 0.01 / 4


def test_a_step_in_depth_gives_two_coloured_surfaces_and_no_skirt_between():
    volume, is_left = TsdfVolume(0.02), np.arange(80) < 40
    pixels = np.broadcast_to(np.where(is_left[:, None], [200, 0, 0], [0, 0, 90]), (60, 80, 3))
    colour = Image(stamp=0.0, pixels=pixels.astype(np.uint8))
    volume.add_frame(Pose3(), flat(np.where(is_left, 1.005, 1.505)), colour)
    points, colours, _ = volume.mesh()
    found = np.unique(np.column_stack([points[:, 2].round(3), colours]), axis=0)
    assert found.tolist() == [[1.005, 200, 0, 0], [1.505, 0, 0, 90]]


def test_what_is_taken_away_fades():
    volume = TsdfVolume(0.05)
    for metres in [1.01] * 3 + [2.01] * 15:
        volume.add_frame(Pose3(), flat(metres))
    assert volume.mesh().points[:, 2] == pytest.approx(2.01, abs=1e-3)


def test_the_lenses_distortion_is_undone():
    volume = TsdfVolume(0.01)
    volume.add_frame(Pose3(), ball(LENS._replace(distortion=(-0.3, 0.1, 0.01, 0)), distance=0.7))
    errors = np.linalg.norm(volume.mesh().points - [0, 0, 0.7], axis=1) - 0.3
    assert np.abs(errors).mean() < 0.001


def test_depth_that_is_missing_or_too_far_gives_no_surface():
    volume = TsdfVolume(max_depth=3.0)
    volume.add_frame(Pose3(), flat(np.resize([np.inf, np.nan, 0, -1, 3.5], 80)))
    assert volume.mesh().triangles.shape == (0, 3)


def test_a_frame_that_cannot_fit_is_refused_and_leaves_the_map_alone():
    volume = TsdfVolume(0.0005)
    with pytest.raises(MapLimitError, match="a coarser resolution"):
        volume.add_frame(Pose3(), flat(5.0, LENS))
    with pytest.raises(MapLimitError, match="that the map reaches"):
        volume.add_frame(Pose3(1e9), flat(1.0))
    with pytest.raises(flow.InputError, match="the colour is 4 by 3"):
        volume.add_frame(Pose3(), flat(1.0), Image(stamp=0.0, pixels=np.zeros((3, 4), np.uint8)))
    assert not len(volume.mesh().points)


def test_the_mapper_fuses_depth_alone_and_warns_of_frames_that_all_had_one_pose(caplog):
    mapper = Harness(SurfaceMapper, unwired=["image", "pose"], resolution=0.05)
    for _ in range(2):
        mapper.feed("depth", replace(flat(1.01), mount=Pose3(z=2.0)))
    mapper.stop()
    assert mapper.sent("points")[-1].points[:, 2] == pytest.approx(3.01, abs=1e-3)
    assert "RgbdOdometry" in caplog.text


@pytest.mark.parametrize("pose", [Pose3(), camera(0, 0, 1), camera(0, 0, 1, 1.6, 0.6)])
def test_the_first_map_is_sent_at_once_and_stands_upright(pose):
    mapper = Harness(SurfaceMapper, unwired=["image", "pose"], resolution=0.05)
    mapper.feed("depth", replace(flat(1.01), mount=pose))
    (cloud,) = mapper.sent("points")
    picture_down = cloud.mount.compose(pose).rotation.apply([0, 1, 0])
    assert picture_down[2] < -0.8
    assert (cloud.mount == Pose3()) == (pose != Pose3())


@pytest.mark.parametrize("component", [SurfaceMapper, RgbdOdometry])
def test_depth_frames_are_not_kept_when_no_colour_is_wired(component):
    node = Harness(component, unwired=["image", "pose"][: 1 + (component is SurfaceMapper)])
    frames = []
    for stamp in range(8):
        depth = replace(flat(np.inf), stamp=float(stamp))
        frames.append(weakref.ref(depth.metres))
        node.feed("depth", depth)
    assert sum(held() is not None for held in frames) <= 2


@pytest.mark.parametrize("component", [SurfaceMapper, RgbdOdometry])
def test_depth_whose_colour_never_comes_is_reported(caplog, component):
    with Harness(component) as node:
        node.feed("image", Image(stamp=0.0, pixels=np.zeros((60, 80), np.uint8)))
        for stamp in (0.0, 1.0, 2.0):
            node.feed("depth", replace(flat(1.0), stamp=stamp))
    assert "2 depth frames are left out" in caplog.text
