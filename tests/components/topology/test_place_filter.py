from fractions import Fraction

import numpy as np

from flow_components.topology.place_filter import PlaceFilter


def shares(*numerators):
    return [Fraction(numerator, sum(numerators)) for numerator in numerators]


def test_the_ring_corridor_comes_out_exactly_as_worked_by_hand():
    # Five places round a one-way ring, with doors at the first two.
    door = np.array([Fraction(chance, 5) for chance in (3, 3, 1, 1, 1)])
    corridor = PlaceFilter(np.array(shares(1, 1, 1, 1, 1)), [(n, (n + 1) % 5) for n in range(5)])
    corridor.correct(door)
    assert list(corridor.belief) == shares(3, 3, 1, 1, 1)
    corridor.predict(leaves=Fraction(4, 5))
    assert list(corridor.belief) == shares(7, 15, 13, 5, 5)
    corridor.correct(door)
    assert list(corridor.belief) == shares(21, 45, 13, 5, 5)
    corridor.predict(leaves=Fraction(4, 5))
    corridor.correct(1 - door)
    assert list(corridor.belief) == shares(2 * 41, 2 * 129, 4 * 193, 4 * 57, 4 * 25)


def test_a_junction_splits_the_belief_and_a_dead_end_keeps_it():
    junction = PlaceFilter(np.array(shares(1, 0, 0, 1)), [(0, 1), (0, 2)])
    junction.predict(leaves=Fraction(1, 2))
    assert list(junction.belief) == shares(2, 1, 1, 4)
    junction.predict(leaves=0, carried=Fraction(1, 2))
    assert list(junction.belief) == shares(4, 3, 3, 6)


def test_an_impossible_sighting_changes_nothing():
    alone = PlaceFilter(np.array([1.0, 0.0]), [])
    alone.predict(0.5)
    alone.correct(np.array([0.0, 1.0]))
    assert alone.belief.tolist() == [1, 0]
