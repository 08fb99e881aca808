import math

import numpy as np
import pytest

import flow
from flow_components.manipulation import read_urdf

ARM = """\
<robot name="two">
  <link name="base"/>
  <link name="upper"/>
  <link name="hand"/>
  <joint name="shoulder" type="revolute">
    <parent link="base"/>
    <child link="upper"/>
    <origin xyz="0 0 0.5"/>
    <axis xyz="0 0 2"/>
    <limit lower="-2" upper="2" velocity="0"/>
  </joint>
  <joint name="slide" type="prismatic">
    <parent link="upper"/>
    <child link="hand"/>
    <limit upper="0.4" velocity="0.1"/>
  </joint>
  <transmission><joint name="shoulder"/></transmission>
</robot>
"""
SLIDE_LIMIT = '<limit upper="0.4" velocity="0.1"/>'


def read(text, encoding="utf-8"):
    return read_urdf("arm.urdf", lambda path: text.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_is_left_out_takes_the_formats_defaults(encoding):
    chain = read(ARM.replace("\n", "\r\n"), encoding).chain()
    assert chain.names == ("shoulder", "slide")
    assert (chain.lower.tolist(), chain.upper.tolist()) == ([-2, 0], [2, 0.4])
    assert chain.max_speeds.tolist() == [math.inf, 0.1]
    np.testing.assert_allclose(
        chain.forward([math.pi / 2, 0.3]).position, [0, 0.3, 0.5], atol=1e-15
    )


def test_a_chain_may_begin_at_any_ancestor_of_its_tip():
    assert read(ARM).chain("hand", "upper").forward([0.3]).position.tolist() == [0.3, 0, 0]
    with pytest.raises(flow.InputError, match="hand is not on the way from base to upper"):
        read(ARM).chain("upper", "hand")


def test_a_continuous_joint_ignores_its_limits():
    assert read(ARM.replace("revolute", "continuous")).chain().upper[0] == math.inf


def test_an_origin_may_be_a_quaternion():
    chain = read(ARM.replace('xyz="0 0 0.5"', 'quat_xyzw="0 0 1 1"')).chain()
    np.testing.assert_allclose(chain.forward([0, 0.3]).position, [0, 0.3, 0], atol=1e-15)


def test_a_floating_joint_is_refused_only_on_the_chain():
    model = read(ARM.replace("revolute", "floating"))
    assert model.chain(base="upper").names == ("slide",)
    with pytest.raises(flow.InputError, match=r"arm\.urdf:5: shoulder is floating"):
        model.chain()


def test_a_branching_robot_asks_for_its_tip():
    model = read(ARM.replace('<parent link="upper"/>', '<parent link="base"/>'))
    with pytest.raises(flow.InputError, match="such as upper, hand"):
        model.chain()
    with pytest.raises(flow.InputError, match="did you mean hand"):
        model.chain("hnad")


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("</robot>\n", "", ":18: this is not well-formed"),
        ("robot", "sdf", ":1: a URDF file begins with <robot>"),
        ("<robot", '<!DOCTYPE r [<!ENTITY a "b">]><robot', ":1: a URDF may not define entities"),
        ("0 0 0.5", "0 0 0,5", ':8: xyz="0 0 0,5" is not 3 numbers'),
        ("0 0 0.5", "0 0", ":8: .* is not 3 numbers"),
        ("0 0 0.5", "0 0 nan", ":8: .* is not 3 numbers"),
        ("0 0 0.5", "0 0 1e999", ":8: .* is too large"),
        ("0 0 0.5", "0 0 ${height}", ":8: .*\n  this is a xacro file"),
        ("<transmission>", "<xacro:arm/><transmission>", ":17: <xacro:arm> is not URDF"),
        ("<origin xyz", "<origin xzy", ":8: <origin> has no attribute xzy"),
        ("<origin", "<orgin", ":8: a joint has no <orgin>\n  did you mean <origin>"),
        ("<axis", "<origin/><axis", ":9: the joint already has <origin>, on line 8"),
        ("0 0 2", "0 0 0", ":9: the axis of shoulder is zero"),
        ('lower="-2"', 'lower="3"', ":10: the limits of shoulder, 3 to 2, leave no room"),
        ('lower="-2"', 'lowr="-2"', ":10: <limit> has no attribute lowr\n  did you mean lower"),
        (SLIDE_LIMIT, "", ":12: the prismatic joint slide has no <limit>"),
        ("revolute", "revolve", ":5: revolve is not a type of joint\n  did you mean revolute"),
        (' type="revolute"', "", ":5: <joint> has no type"),
        ('<child link="hand"/>', "", ":12: the joint slide has no <child>"),
        ('<child link="hand"/>', '<child link="hands"/>', ":14: there is no link hands"),
        ('<child link="hand"/>', '<child link="upper"/>', ":12: upper is already the child"),
        ('<parent link="base"/>', '<parent link="hand"/>', ":5: the joints form a loop"),
        ('<link name="hand"/>', '<link name="base"/>', ":4: the link base is already on line 2"),
        ("<transmission>", '<link name="x"/><transmission>', ":17: no joint joins x to base"),
        (SLIDE_LIMIT, SLIDE_LIMIT + '<mimic joint="elbow"/>', ":15: there is no joint elbow"),
        (SLIDE_LIMIT, SLIDE_LIMIT + '<mimic joint="slide"/>', ":12: .* in a circle"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line_and_cause(old, new, error):
    with pytest.raises(flow.InputError, match=r"^arm\.urdf" + error):
        read(ARM.replace(old, new))


def test_a_huge_file_and_a_missing_one_are_refused(tmp_path):
    with (tmp_path / "huge.urdf").open("wb") as file:
        file.truncate(2**28)
    with pytest.raises(flow.InputError, match=r"huge\.urdf: a URDF file may hold at most 2 MiB"):
        read_urdf(tmp_path / "huge.urdf")
    with pytest.raises(flow.InputError, match=r"absent\.urdf: cannot be read"):
        read_urdf(tmp_path / "absent.urdf")


def test_an_endless_chain_is_refused():
    joint = '<joint name="{0}" type="fixed"><parent link="{1}"/><child link="{0}"/></joint>'
    parts = [f'<link name="{n}"/>' + joint.format(n, n - 1) for n in range(1, 2000)]
    with pytest.raises(flow.InputError, match="over 256 joints"):
        read(f'<robot><link name="0"/>{"".join(parts)}</robot>').chain()
