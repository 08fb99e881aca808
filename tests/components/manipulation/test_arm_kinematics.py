import math
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation as SciPyRotation

import flow
from bench.arm_models import every_position, random_urdf
from bench.arms import OWN_ARM, PUBLIC_ARMS, chain_of, count_solved
from flow.testing import Harness
from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation import Chain, DHRow, read_urdf, solve_ik, two_link_ik
from flow_components.manipulation.arm_kinematics import ArmKinematics
from flow_components.manipulation.messages import JointState, Wrench

PLANAR = Chain.from_dh([DHRow(a=0.5), DHRow(a=0.3)])


def by_matrix_exponentials(urdf, tip, driven):
    """The tip's pose, by another parser and another method."""
    positions, pose = every_position(urdf, driven), np.eye(4)
    joints = {j.find("child").get("link"): j for j in ElementTree.fromstring(urdf).findall("joint")}

    def vector(joint, tag, name, default):
        attributes = {} if joint.find(tag) is None else joint.find(tag).attrib
        return np.array(attributes.get(name, default).split(), float)

    while (joint := joints.get(tip)) is not None:
        origin, twist = np.eye(4), np.zeros((4, 4))
        rpy = vector(joint, "origin", "rpy", "0 0 0")
        origin[:3, :3] = SciPyRotation.from_euler("xyz", rpy).as_matrix()
        origin[:3, 3] = vector(joint, "origin", "xyz", "0 0 0")
        if joint.get("type") != "fixed":
            axis = vector(joint, "axis", "xyz", "1 0 0")
            x, y, z = axis / np.linalg.norm(axis)
            if joint.get("type") == "prismatic":
                twist[:3, 3] = x, y, z
            else:
                twist[:3, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
        pose = origin @ expm(twist * positions[joint.get("name")]) @ pose
        tip = joint.find("parent").get("link")
    return pose


def check_against_the_reference(urdf, tip, rng):
    chain = chain_of(urdf, tip)
    [q] = chain.random_positions(rng, 1)

    def pose(positions):
        return by_matrix_exponentials(urdf, tip, dict(zip(chain.names, positions, strict=True)))

    here = pose(q)
    np.testing.assert_allclose(chain.forward(q).to_matrix(), here, rtol=0, atol=1e-12)
    for column, nudge in zip(chain.jacobian(q).T, 1e-6 * np.eye(len(q)), strict=True):
        rate = (pose(q + nudge) - pose(q - nudge)) / 2e-6
        spin = rate[:3, :3] @ here[:3, :3].T
        expected = [*rate[:3, 3], spin[2, 1], spin[0, 2], spin[1, 0]]
        np.testing.assert_allclose(column, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_poses_and_jacobians_of_random_trees_match_matrix_exponentials(seed):
    rng = np.random.default_rng(seed)
    urdf = random_urdf(rng)
    for tip in ("l0", "l7", "l12"):
        check_against_the_reference(urdf, tip, rng)


@pytest.mark.parametrize(("name", "tip"), PUBLIC_ARMS.items())
def test_public_arms_match_matrix_exponentials_and_are_solved(data, name, tip):
    urdf = (data / "urdf" / name).read_text()
    check_against_the_reference(urdf, tip, np.random.default_rng(0))
    assert count_solved(chain_of(urdf, tip), 50) == 50


def test_the_ur5s_published_table_matches_its_urdf(data):
    a, d = [0, -0.425, -0.39225, 0, 0, 0], [0.089159, 0, 0, 0.10915, 0.09465, 0.0823]
    table = Chain.from_dh(zip(a, np.radians([90, 0, 0, 90, -90, 0]), d, strict=True))
    model = read_urdf(data / "urdf/ur5_robot.urdf")
    to_base = model.chain("base").forward([]).inverse()
    for q in table.random_positions(np.random.default_rng(0), 5):
        expected = to_base.compose(model.chain("tool0").forward(q)).to_matrix()
        np.testing.assert_allclose(table.forward(q).to_matrix(), expected, atol=1e-9)


@pytest.mark.parametrize("modified", [False, True])
@pytest.mark.parametrize("prismatic", [False, True])
def test_a_row_gives_the_textbook_matrix(modified, prismatic):
    a, alpha, d, theta = 0.3, 0.7, 0.2 + 0.4 * prismatic, -0.5 + 0.4 * (not prismatic)
    c, s, ca, sa = math.cos(theta), math.sin(theta), math.cos(alpha), math.sin(alpha)
    standard = [[c, -s * ca, s * sa, a * c], [s, c * ca, -c * sa, a * s], [0, sa, ca, d]]
    craigs = [[c, -s, 0, a], [s * ca, c * ca, -sa, -sa * d], [s * sa, c * sa, ca, ca * d]]
    chain = Chain.from_dh([DHRow(0.3, 0.7, 0.2, -0.5, prismatic)], modified)
    found = chain.forward([0.4]).to_matrix()[:3]
    np.testing.assert_allclose(found, craigs if modified else standard, atol=1e-14)


@pytest.mark.parametrize("elbow", [0, 0.4, math.pi / 2, -2])
def test_two_links_have_the_textbook_manipulability(elbow):
    expected = 0.5 * 0.3 * abs(math.sin(elbow))
    assert PLANAR.manipulability([1, elbow], rows=(0, 1)) == pytest.approx(expected, abs=1e-12)


def test_torques_are_force_times_lever_plus_torque():
    torques = PLANAR.torques([0, 0], [7, 10, 0, 0, 0, 1])
    np.testing.assert_allclose(torques, [10 * 0.8 + 1, 10 * 0.3 + 1])


def test_the_wrong_number_of_positions_names_the_joints():
    with pytest.raises(ValueError, match=r"takes 2 positions \(joint1, joint2\)"):
        PLANAR.forward([0.1])


def test_two_links_reach_a_point_with_either_elbow():
    np.testing.assert_allclose(
        two_link_ik(1, 1, 1, 1), np.radians([[0, 90], [90, -90]]), atol=1e-15
    )
    for q in PLANAR.random_positions(np.random.default_rng(0), 20):
        solutions = two_link_ik(0.5, 0.3, *PLANAR.forward(q)[:2])
        assert solutions[int(q[1] < 0)] == pytest.approx(q)


def test_two_links_have_one_answer_on_the_edge_of_reach_and_none_beyond():
    assert two_link_ik(2, 1, 0, 3) == [(math.pi / 2, 0)]
    assert two_link_ik(2, 1, 1, 0) == [pytest.approx((0, math.pi))]
    assert two_link_ik(2, 1, 3.001, 0) == two_link_ik(2, 1, 0.9, 0) == []
    assert two_link_ik(2, 1, math.nan, 0) == []


def test_reachable_poses_of_all_kinds_of_arm_are_solved_within_the_limits():
    chains = [chain_of(random_urdf(np.random.default_rng(seed)), "l12") for seed in range(10)]
    assert sum(count_solved(chain, 5) for chain in chains) == 50
    assert count_solved(read_urdf(OWN_ARM).chain(), 30) == 30


def test_limits_choose_the_elbow_and_the_guess_chooses_the_turn():
    chain = Chain.from_dh([DHRow(a=1), DHRow(a=1, lower=-3, upper=0)])
    found = solve_ik(chain, [1, 1, 0], guess=[4 * math.pi, 1])
    assert found == pytest.approx([4.5 * math.pi, -math.pi / 2], abs=1e-5)


def test_half_a_turn_away_is_not_taken_for_arrival():
    found = solve_ik(Chain.from_dh([DHRow()]), Pose3(rotation=Rotation(z=1.0, w=0.0)), restarts=0)
    assert abs(found[0]) == pytest.approx(math.pi, abs=1e-6)


@pytest.mark.parametrize("target", [[0.9, 0, 0], [0.5, 0, 0.1], [math.nan, 0, 0], [1e300, 0, 0]])
def test_what_cannot_be_reached_has_no_solution(target):
    assert solve_ik(PLANAR, target, restarts=16) is None


@pytest.mark.parametrize(
    ("row", "error"),
    [
        ("{alfa: 1}", ":3: .* no key alfa"),
        ("{lower: 2, upper: 1}", ":3: .*upper must be .* at least 2, not 1"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, row, error):
    (tmp_path / "arm.yaml").write_text(f"joints:\n- {{a: 1}}\n- {row}")
    with pytest.raises(flow.InputError, match=r"arm\.yaml" + error):
        Harness(ArmKinematics, model=tmp_path / "arm.yaml")


def test_the_component_reports_the_tool_its_load_and_its_shape(tmp_path):
    (tmp_path / "arm.yaml").write_text("joints: [{a: 0.5}, {a: 0.3}]")
    arm = Harness(ArmKinematics, model=tmp_path / "arm.yaml", tool="peg")
    arm.feed("joints", JointState(stamp=0.0, positions=(0.0, math.pi / 2)))
    arm.feed("wrench", Wrench(stamp=0.0, force=(10.0, 0.0, 0.0), torque=(0.0, 0.0, 0.0)))
    arm.advance(0.1)
    assert arm.sent("state")[0].pose[:3] == pytest.approx((0.5, 0.3, 0.08))
    assert arm.sent("state")[0].torques == pytest.approx((3, 3))
    expected = [[0, 0, 0, 0.5, 0, 0, 0.03], [0.5, 0, 0, 0.5, 0.3, 0, 0.03]]
    np.testing.assert_allclose(arm.sent("shape")[0].bones[:2], expected, atol=1e-7)


@pytest.mark.parametrize("axis", ["x", "y", "z", "-x", "-y", "-z"])
def test_the_tool_stands_along_the_axis_that_is_named(tmp_path, axis):
    (tmp_path / "arm.yaml").write_text("joints: [{a: 0.5}]")
    arm = Harness(ArmKinematics, model=tmp_path / "arm.yaml", tool="peg", tool_axis=axis)
    arm.feed("joints", JointState(stamp=arm.now, positions=(0.0,)))
    arm.advance(0.1)
    way = np.eye(3)["xyz".index(axis[-1])] * (-1 if "-" in axis else 1)
    pose = arm.sent("state")[-1].pose
    assert pose.position == pytest.approx([0.5, 0, 0] + 0.08 * way)
    assert pose.rotation.apply([0, 0, 1]) == pytest.approx(way)
