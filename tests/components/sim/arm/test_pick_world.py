import math

import numpy as np
import pytest

from flow_components.geometry import Pose3, Rotation
from flow_components.manipulation import Chain, Joint
from flow_components.manipulation.arm import Arm
from flow_components.manipulation.tools import Jaws, SuctionCup, pointing_down
from flow_components.sim.arm.collisions import Collisions
from flow_components.sim.arm.pick_world import PickWorld
from flow_components.sim.arm.solids import (
    Solid,
)

BOX = (0.04, 0.06, 0.05)
WEIGHT_PER_DENSITY = math.prod(BOX) * 9.81
BIN = Pose3(-0.1, 0.3)


def gripped(tool=None, *, x=0.0, y=0.0, yaw=0.0, density=700.0):
    """A gantry, whose positions are its tool's x, y and z, closed on a box at x, y."""
    tool = tool or Jaws()
    slides = [
        Joint(name, "prismatic", axis=axis) for name, axis in zip("xyz", np.eye(3), strict=True)
    ]
    chain = Chain(
        [*slides, Joint("down", "fixed", Pose3(z=tool.length, rotation=pointing_down(0)))]
    )
    arm = Arm(chain, tool, 0.002)
    arm.bones = lambda frames, opening, bones=arm.bones: only_the_tool(bones(frames, opening))
    box = Solid("object", Pose3(x, y, 0.025, Rotation.exp([0, 0, yaw])), BOX)
    start = np.array([0, 0, 0.025 if isinstance(tool, Jaws) else 0.05])
    world = PickWorld(arm, Collisions(arm), start, BIN, [box], density, 0.5, 20.0, 60000.0)
    for _ in range(50):
        world.grip(0.0, 0.02)
    return world


def only_the_tool(bones):
    """The gantry's own links are moved out of the way."""
    bones[:4, 2] = bones[:4, 5] = 5, 6, 7, 8
    return bones


def carry(world, *places, seconds=1.0):
    for place in places:
        for positions in np.linspace(world.positions, place, 30)[1:]:
            if not world.move(positions, seconds):
                break
    return world.items[0].pose


def is_lifted(world):
    return carry(world, [0, 0, 0.15]).z > 0.1


def test_jaws_centre_a_box_and_stall_on_it():
    world = gripped(x=0.01)
    assert (world.opening, world.items[0].pose.x) == pytest.approx((0.04, 0), abs=1e-6)
    assert is_lifted(world) and world.collisions.count == 0


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_jaws_hold_only_within_the_friction_cone(share):
    # Round fingers touch a turned box off their axis, which tilts the line between the contacts.
    steepest = math.atan(0.5 * BOX[0] / (BOX[0] + 2 * Jaws().finger_radius))
    assert is_lifted(gripped(yaw=share * steepest)) == (share < 1)


@pytest.mark.parametrize("share", [0.95, 1.05])
def test_jaws_bear_twice_friction_times_their_force(share):
    assert is_lifted(gripped(density=share * 2 * 0.5 * 20 / WEIGHT_PER_DENSITY)) == (share < 1)


def test_a_weight_that_is_borne_at_the_middle_twists_out_at_the_end_or_is_jerked_out():
    density = 10 / WEIGHT_PER_DENSITY
    assert is_lifted(gripped(density=density))
    assert not is_lifted(gripped(density=density, y=0.02))
    world = gripped(density=density)
    assert carry(world, [0, 0, 0.15], seconds=0.001).z == pytest.approx(0.025, abs=2e-4)
    assert world.slips == 1


def test_jaws_that_miss_close_on_nothing():
    world = gripped(y=0.05)
    assert world.opening == 0 and not is_lifted(world)


@pytest.mark.parametrize("share", [0.95, 1.05])
def test_a_cup_bears_its_vacuum_times_its_area(share):
    density = share * 60000 * math.pi * 0.008**2 / WEIGHT_PER_DENSITY
    assert is_lifted(gripped(SuctionCup(), density=density)) == (share < 1)


def test_a_cup_over_an_edge_does_not_seal():
    assert is_lifted(gripped(SuctionCup(), x=0.011))
    assert not is_lifted(gripped(SuctionCup(), x=0.013))


@pytest.mark.parametrize(
    ("x", "height", "is_in"), [(-0.1, 0.028, True), (0.034, 0.125, False), (0.15, 0.025, False)]
)
def test_what_is_let_go_lands_in_the_bin_on_its_rim_or_beside_it(x, height, is_in):
    world = gripped()
    carry(world, [0, 0, 0.2], [x, 0.3, 0.2])
    world.grip(0.08, 0.02)
    assert world.items[0].pose.z == pytest.approx(height, abs=2e-4)
    assert world.lies_in_bin(0) == is_in


def test_what_is_still_held_does_not_lie_in_the_bin():
    world = gripped()
    assert carry(world, [0, 0, 0.2], [-0.1, 0.3, 0.2], [-0.1, 0.3, 0.03]).z < 0.04
    assert not world.lies_in_bin(0)


def test_a_carried_box_stops_at_the_bins_wall_and_each_blow_counts_once():
    world = gripped()
    assert carry(world, [-0.1, 0, 0.04], [-0.1, 0.14, 0.04]).y <= 0.3 - 0.158 - 0.03 + 0.001
    assert (world.collisions.count, world.collisions.last) == (1, "the object hit the bin")
    carry(world, [-0.1, 0, 0.04], [-0.1, 0.14, 0.04])
    assert world.collisions.count == 2
