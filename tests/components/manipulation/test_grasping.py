import math

import numpy as np
import pytest

from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation import (
    cluster,
    has_force_closure,
    in_friction_cone,
    jaw_grasps,
    principal_axes,
    remove_table,
    suction_grasps,
)
from flow_components.manipulation.bins import Bin


def top(width, length, height, x=0.0, y=0.0, yaw=0.0):
    """The top of a box, with points about 2 mm apart."""
    sides = [np.linspace(-side / 2, side / 2, round(side / 0.002) + 1) for side in (width, length)]
    points = np.stack(np.meshgrid(*sides, [height]), axis=-1).reshape(-1, 3)
    return Pose3(x, y, 0, Rotation.exp([0, 0, yaw])).apply(points)


def inward(degrees):
    """Contacts on a unit circle, and their normals."""
    points = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    return points, -points


def test_a_cones_half_angle_is_the_arctangent_of_friction():
    assert in_friction_cone([0.5, 0, 1], [0, 0, 3], 0.5)
    assert not in_friction_cone([0.36, 0.36, 1], [0, 0, 3], 0.5)
    assert not in_friction_cone([0, 0, -1], [0, 0, 1], 100)


@pytest.mark.parametrize("apart", [170, 150, 120, 90])
def test_two_fingers_on_a_disc_close_when_each_sees_the_other_within_its_cone(apart):
    needed = math.tan(math.radians(180 - apart) / 2)  # Nguyen 1988
    assert has_force_closure(*inward([0, apart]), 1.01 * needed)
    assert not has_force_closure(*inward([0, apart]), 0.99 * needed)
    in_space = [0.02 * np.pad(rows, ((0, 0), (0, 1))) for rows in inward([0, apart])]
    assert has_force_closure(*in_space, 1.01 * needed, torsion=0.002)
    assert not has_force_closure(*in_space, 0.99 * needed, torsion=0.002)


def test_in_space_two_hard_fingers_never_close_and_three_do():
    axis = np.array([[1, 0, 0], [-1, 0, 0]])
    assert not has_force_closure(axis, -axis, 5)
    assert has_force_closure(
        *(np.pad(rows, ((0, 0), (0, 1))) for rows in inward([0, 120, 240])), 0.1
    )


def test_without_friction_four_fingers_can_hold_a_square_but_none_a_disc():
    points = np.array([[1, 0.5], [-1, -0.5], [0.5, 1], [-0.5, -1]])
    normals = [[-1, 0], [1, 0], [0, -1], [0, 1]]
    assert has_force_closure(points, normals, 0)
    assert not has_force_closure(points[:3], normals[:3], 0)
    assert not has_force_closure([[1, 0.5], [-1, -0.5], [-0.5, 1], [0.5, -1]], normals, 0)
    assert not has_force_closure(*inward(range(0, 360, 30)), 0)


def test_a_tilted_table_is_removed_and_what_stands_on_it_is_told_apart():
    rng, tilted = np.random.default_rng(0), Pose3(0.4, 0, 0.7, Rotation.from_euler(0.1, -0.05, 0))
    large, small = top(0.04, 0.06, 0.05), top(0.03, 0.03, 0.02, x=0.08)
    scene = tilted.apply(np.vstack([top(0.25, 0.25, 0), large, small, [[0, 0.1, 0.3]]]))
    frame, above = remove_table(scene + rng.normal(0, 0.001, scene.shape), rng)
    assert frame.rotation.apply([0, 0, 1]) == pytest.approx(
        tilted.rotation.apply([0, 0, 1]), abs=1e-3
    )
    things = cluster(above)
    assert [len(thing) for thing in things] == [len(large), len(small)]
    assert [thing[:, 2].mean() for thing in things] == pytest.approx([0.05, 0.02], abs=3e-4)


def test_a_wall_alone_is_no_table():
    with pytest.raises(ValueError, match="no table"):
        remove_table(top(0.02, 0.02, 0)[:, ::-1], np.random.default_rng(0))


def test_from_above_a_rim_and_the_foot_of_its_wall_are_one_thing():
    points = np.vstack([top(0.008, 0.05, 0.1), top(0.002, 0.05, 0.02, x=0.005)])
    assert (len(cluster(points)), len(cluster(points, from_above=True))) == (2, 1)


def test_a_boxs_principal_axes_are_its_edges():
    pose = Pose3(1, 2, 3, Rotation.from_euler(0.3, -0.8, 2))
    corners = np.stack(np.meshgrid([-3, 3], [-2, 2], [-1, 1]), axis=-1).reshape(-1, 3)
    centre, axes, spreads = principal_axes(pose.apply(corners))
    assert (*centre, *spreads) == pytest.approx((1, 2, 3, 3, 2, 1))
    np.testing.assert_allclose(np.abs(axes @ pose.rotation.to_matrix()), np.eye(3), atol=1e-12)
    assert np.linalg.det(axes) == pytest.approx(1)


@pytest.mark.parametrize("yaw", [0, 0.4, 2])
def test_jaws_close_across_the_middle_of_a_boxs_narrow_side(yaw):
    best = jaw_grasps(top(0.03, 0.06, 0.05, 0.3, 0.1, yaw))[0]
    closing, _, approach = best.pose.rotation.to_matrix().T
    assert abs(closing @ [math.cos(yaw), math.sin(yaw), 0]) == pytest.approx(1, abs=1e-6)
    assert approach == pytest.approx([0, 0, -1])
    assert best.pose[:2] == pytest.approx((0.3, 0.1), abs=0.002)
    assert 0.03 < best.opening <= 0.085 and 0.006 < best.pose.z < 0.05


def test_jaws_turn_to_the_long_side_when_a_neighbour_blocks_the_short():
    grasps = jaw_grasps(top(0.03, 0.06, 0.05), top(0.02, 0.06, 0.05, x=0.035))
    assert grasps and all(abs(grasp.pose.rotation.apply([1, 0, 0])[1]) > 0.9 for grasp in grasps)


def test_jaws_refuse_what_is_too_wide_too_flat_or_walled_in():
    assert jaw_grasps(top(0.09, 0.09, 0.05)) == jaw_grasps(top(0.03, 0.03, 0.005)) == []
    assert jaw_grasps(top(0.03, 0.03, 0.03), top(0.01, 0.01, 0.2, 0, 0.018)) == []


def test_a_wedge_is_gripped_only_with_friction_above_the_tangent_of_half_its_angle():
    points = top(0.08, 0.1, 0.04)
    wedge = points[np.abs(points[:, 0]) <= 0.4 * (points[:, 1] + 0.05)]
    assert jaw_grasps(wedge, friction=0.55) and not jaw_grasps(wedge, friction=0.25)


def test_a_cup_meets_a_slope_along_its_normal_at_the_middle():
    slope = Pose3(0.2, 0, 0.05, Rotation.from_euler(0.3, 0, 0))
    best = suction_grasps(slope.apply(top(0.05, 0.05, 0)))[0]
    assert best.pose.rotation.apply([0, 0, 1]) == pytest.approx(slope.rotation.apply([0, 0, -1]))
    assert best.pose[:3] == pytest.approx(slope[:3], abs=0.003)


@pytest.mark.parametrize("sampling", ["foreshortened", "random"])
def test_a_cup_finds_a_flat_lid_however_its_points_are_spread(sampling):
    if sampling == "foreshortened":  # as a camera sees it from 30 degrees above the table
        lid = top(0.08, 0.08, 0.05) * [1, 0.5, 1]
    else:
        lid = np.random.default_rng(0).uniform([-0.04, -0.02, 0.05], [0.04, 0.02, 0.05], (800, 3))
    assert suction_grasps(lid)[0].pose[:3] == pytest.approx((0, 0, 0.05), abs=0.005)


def test_a_depth_cameras_blind_pixels_are_passed_over():
    lid = top(0.04, 0.06, 0.05)
    holed = np.vstack([lid, [[np.nan] * 3, [0, 0, np.inf]]])
    assert [len(thing) for thing in cluster(holed)] == [len(lid)]
    assert jaw_grasps(holed) == jaw_grasps(lid) != []
    assert suction_grasps(holed) == suction_grasps(lid) != []


def test_a_cup_keeps_its_lip_off_a_hole_and_refuses_what_is_narrow_or_overhung():
    plate = top(0.08, 0.08, 0.02)
    grasps = suction_grasps(plate[np.hypot(plate[:, 0], plate[:, 1]) > 0.012])
    assert grasps and all(math.hypot(*grasp.pose[:2]) >= 0.012 + 0.008 for grasp in grasps)
    assert suction_grasps(top(0.012, 0.08, 0.02)) == []
    assert suction_grasps(top(0.03, 0.03, 0.02), top(0.05, 0.05, 0.08)) == []


def test_a_ring_is_a_bin_and_its_free_floor_is_the_spot():
    block = top(0.2, 0.2, 0.1)
    ring, contents = block[np.abs(block[:, :2]).max(axis=1) > 0.093], top(0.04, 0.04, 0.03)
    assert Bin.of(block) is None and Bin.of(ring[ring[:, 0] < 0.03]) is None
    x, y, z = Bin.of(ring).spot(np.vstack([ring, contents]), 0.025, 0.03, is_last=True)
    assert z == 0 and 0.02 + 0.025 / math.sqrt(2) <= max(abs(x), abs(y)) <= 0.094 - 0.03
