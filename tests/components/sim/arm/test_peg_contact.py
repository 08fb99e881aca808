import math

import numpy as np
import pytest

from flow_components.manipulation.peg_search import PegSearch
from flow_components.sim.arm.peg_contact import PegContact


def peg_over(x, y=0.0):
    return PegContact(np.array([x, y, 0.002]), 0.00025, 0.02, 0.06, 10000.0, 0.3)


def test_a_peg_beside_the_hole_feels_the_spring_and_coulomb_friction():
    peg = peg_over(0.0003)
    peg.move(np.array([0.0003, 0, -0.001]), 0.0)
    assert peg.force == pytest.approx([0, 0, 10])
    peg.move(np.array([0.002, 0, -0.001]), 0.0)
    assert peg.force == pytest.approx([-3, 0, 10])


@pytest.mark.parametrize(("tilt", "depth"), [(0.0, 0.02), (0.1, 0.005)])
def test_a_peg_over_the_hole_goes_to_the_bottom_unless_it_wedges(tilt, depth):
    peg = peg_over(0.0002)
    peg.move(np.array([0.0002, 0, -0.021]), tilt)
    assert peg.tip[2] == pytest.approx(-depth)


@pytest.mark.parametrize("angle", [0.0, 1.3, 2.6, 3.9, 5.2])
def test_the_search_seats_a_peg_from_three_millimetres(angle):
    peg = peg_over(0.003 * math.cos(angle), 0.003 * math.sin(angle))
    search = PegSearch(peg.tip.copy(), 0.001, 0.02)
    while search.phase not in ("seated", "failed"):
        search.step(peg.force, 0.02)
        peg.move(search.target.copy(), 0.0)
    assert search.phase == "seated" and peg.tip[2] == pytest.approx(-0.02)


def test_a_peg_search_holds_still_after_a_force_that_is_not_finite():
    search = PegSearch([0, 0, 0.01], 0.0, 0.02)
    search.step([0, 0, math.nan], 0.02)
    search.step([0, 0, 0], 0.02)
    assert (search.phase, search.target.tolist()) == ("failed", [0, 0, 0.01])
