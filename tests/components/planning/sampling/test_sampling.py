import math

import numpy as np
import pytest
from scipy import stats

from bench.planners import arena_ratios, path_length
from flow_components.planning.sampling import NoPathError, Roadmap, Space, rrt, rrt_star, shortcut
from flow_components.planning.sampling.informed import InformedSet

BALL, AWAY = 0.5, 0.9
# Two tangents, and the arc between them.
SHORTEST = 2 * math.sqrt(AWAY**2 - BALL**2) + 2 * BALL * math.asin(BALL / AWAY)

PLANNERS = {
    "rrt": lambda *query: rrt(*query, iterations=500, bidirectional=False),
    "rrt_connect": lambda *query: rrt(*query, iterations=500),
    "rrt_star": lambda *query: rrt_star(*query, iterations=1000),
    "lazy_prm": lambda space, start, goal, rng: Roadmap(space, rng, samples=200).path(start, goal),
    "prm": lambda space, start, goal, rng: Roadmap(space, rng, samples=200, lazy=False).path(
        start, goal
    ),
}
planners = pytest.mark.parametrize("plan", PLANNERS.values(), ids=PLANNERS)


def seeded(seed=0):
    return np.random.default_rng(seed)


def box(dimensions, is_valid, half=1.0):
    return Space([-half] * dimensions, [half] * dimensions, is_valid, 0.02)


def round_a_ball(dimensions, half=1.0):
    start = np.eye(dimensions)[0] * -AWAY
    return box(dimensions, lambda at: np.linalg.norm(at, axis=1) > BALL, half), start, -start


def nearest_to_the_centre(path):
    starts, steps = path[:-1], np.diff(path, axis=0)
    shares = np.clip(-(starts * steps).sum(axis=1) / (steps**2).sum(axis=1), 0, 1)
    return np.linalg.norm(starts + shares[:, None] * steps, axis=1).min()


@planners
@pytest.mark.parametrize("dimensions", [2, 3, 7])
def test_a_path_joins_its_ends_in_bounds_and_clear_of_the_obstacle(plan, dimensions):
    space, start, goal = round_a_ball(dimensions)
    path = plan(space, start, goal, seeded())
    np.testing.assert_array_equal(path[[0, -1]], [start, goal])
    assert np.abs(path).max() <= 1
    assert nearest_to_the_centre(path) > BALL - 1e-3
    np.testing.assert_array_equal(path, plan(space, start, goal, seeded()))


@planners
def test_a_wall_with_no_gap_uses_up_the_budget(plan):
    with pytest.raises(NoPathError, match="no path was found"):
        plan(box(2, lambda at: np.abs(at[:, 0]) > 0.011), [-0.5, 0], [0.5, 0], seeded())


@planners
def test_one_dimension_and_a_goal_at_the_start_are_no_special_cases(plan):
    line = box(1, lambda at: at[:, 0] < 0.7)
    assert path_length(plan(line, [-0.5], [0.5], seeded())) == pytest.approx(1)
    assert path_length(plan(line, [0.5], [0.5], seeded())) == 0


@planners
def test_any_goal_that_is_valid_will_do(plan):
    space, start, goal = round_a_ball(2)
    np.testing.assert_array_equal(plan(space, start, [[0, 0], [5, 0], goal], seeded())[-1], goal)


@planners
@pytest.mark.parametrize(
    ("start", "goal", "reason"),
    [
        ([0, 0], [0.9, 0], "start is in collision"),
        ([0.9, 0], [0, 0], "goal is in collision"),
        ([0.9, 0], [2, 0], "goal is out of bounds"),
        ([math.nan, 0], [0.9, 0], "start is out of bounds"),
    ],
)
def test_a_bad_end_is_named(plan, start, goal, reason):
    with pytest.raises(NoPathError, match=reason):
        plan(round_a_ball(2)[0], start, goal, seeded())


def test_a_callback_that_answers_for_one_configuration_only_is_refused():
    with pytest.raises(ValueError, match="one boolean for each row"):
        rrt(box(2, lambda at: True), [0, 0], [1, 1], seeded())


@pytest.mark.parametrize(("dimensions", "slack"), [(2, 1.005), (3, 1.03), (4, 1.08)])
def test_rrt_star_approaches_the_shortest_way_round_a_ball(dimensions, slack):
    path = rrt_star(*round_a_ball(dimensions), seeded(), iterations=3000, step=0.5)
    assert SHORTEST - 1e-3 < path_length(path) < slack * SHORTEST


def test_informed_sampling_wins_in_a_space_much_larger_than_the_errand():
    def excess(informed):
        query = round_a_ball(3, half=5)
        paths = [rrt_star(*query, seeded(s), iterations=800, informed=informed) for s in range(3)]
        return np.mean([path_length(path) for path in paths]) - SHORTEST

    assert excess(True) < excess(False) / 3


def test_informed_samples_are_uniform_in_the_ellipsoid():
    space, start, goal = box(3, None, half=2), np.array([-0.5, -0.3, 0]), np.array([0.5, 0.4, 0.2])
    uniform = space.sample(seeded(1), 100_000)
    by_way_of = np.linalg.norm(uniform - start, axis=1) + np.linalg.norm(uniform - goal, axis=1)
    direct = InformedSet(space, start, goal[None]).sample(seeded(), 2000, 1.8)
    for ours, rejected in zip(direct.T, uniform[by_way_of <= 1.8].T, strict=True):
        assert stats.ks_2samp(ours, rejected).pvalue > 0.01


def test_rrt_star_improves_on_a_given_path():
    space, start, goal = round_a_ball(2)
    first = np.array([start, [-0.9, 0.9], [0.9, 0.9], goal])
    kept = rrt_star(space, start, goal, seeded(), iterations=0, first_path=first)
    np.testing.assert_array_equal(kept, first)
    better = rrt_star(space, start, goal, seeded(), iterations=500, first_path=first)
    assert path_length(better) < 1.03 * SHORTEST
    with pytest.raises(ValueError, match="begin at the start"):
        rrt_star(space, start, goal, seeded(), first_path=first[::-1])


def test_rrt_star_is_within_five_percent_of_the_grids_optimum_in_the_arena(data):
    ratios = arena_ratios(data, every=5)
    assert max(ratios) <= 1.05
    assert min(ratios) > math.cos(math.pi / 8) * 0.9  # or it has gone through a wall


def test_a_lazy_roadmap_finds_the_same_path_with_far_fewer_checks():
    (ball, start, goal), paths, checks = round_a_ball(3), [], []

    def counted(at):
        checks[-1] += len(at)
        return ball.valid(at)

    space = box(3, counted)
    for lazy in (False, True):
        checks.append(0)
        paths.append(Roadmap(space, seeded(), samples=500, lazy=lazy).path(start, goal))
    np.testing.assert_array_equal(*paths)
    assert checks[1] < checks[0] / 5


def test_an_obstacle_of_one_query_does_not_outlast_it():
    space, start, goal = round_a_ball(2)
    roadmap = Roadmap(space, seeded(), samples=400)
    usual = roadmap.path(start, goal)
    side = np.sign(usual[:, 1].sum())

    def is_valid(at):
        return (np.linalg.norm(at, axis=1) > BALL) & (
            (abs(at[:, 0]) > 0.02) | (side * at[:, 1] < 0)
        )

    assert np.sign(roadmap.path(start, goal, box(2, is_valid))[:, 1].sum()) == -side
    np.testing.assert_array_equal(roadmap.path(start, goal), usual)


def test_shortcuts_pull_a_path_tight_round_the_obstacle():
    space, start, goal = round_a_ball(2)
    loose = np.array([start, start, [-0.9, 0.9], [0.9, 0.9], goal])
    tight = shortcut(space, loose, seeded(), iterations=200)
    np.testing.assert_array_equal(tight[[0, -1]], [start, goal])
    assert SHORTEST - 1e-3 < path_length(tight) < 1.02 * SHORTEST
