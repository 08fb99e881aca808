import numpy as np
import pytest

from flow.testing import Harness
from flow_components.actions import Destination
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.planning import CostMap, NoRouteError, astar, dijkstra, plan_route
from flow_components.planning.dstar_lite_planner import DStarLitePlanner
from flow_components.planning.grid_planner import GridPlanner
from flow_components.planning.grid_search import SearchGrid, priced_path
from flow_components.sim.built_in_worlds import maze
from flow_components.topology.regions import choose_centres, divide
from flow_components.topology.routes import PlaceGraph, TwoLevelSearch
from flow_components.topology.topological_planner import TopologicalPlanner
from support.synthetic_rooms import building

# A wall with a door at y = 1, and another at y = 7.
TWO_DOORS = building(6, 8, [(3, 0, 3.1, 0.5), (3, 1.5, 3.1, 6.5), (3, 7.5, 3.1, 8)])
START, GOAL = Pose2(1.0, 1.0, 0.0), Pose2(5.0, 1.0, 0.0)


def door_taken(poses):
    return poses[np.abs(poses[:, 0] - 3.05).argmin(), 1]


def shut(y):
    return np.column_stack([np.full(21, 3.05), np.linspace(y - 0.5, y + 0.5, 21)])


def plan(node, goal=GOAL, via=()):
    node.feed("pose", PoseEstimate(stamp=node.now, pose=START))
    return node.call("plan", Destination(stamp=node.now, pose=goal, via=via))


def test_a_route_takes_the_cheapest_links_and_counts_a_repeated_one_once():
    links = np.array([[0, 1], [1, 0], [1, 2], [0, 2]])
    places = PlaceGraph(4, links, np.array([2.0, 1.0, 1.0, 2.5]))
    assert (places.route(2, 0), places.route(1, 1), places.route(0, 3)) == ([2, 1, 0], [1], None)


def test_each_cell_belongs_to_the_place_that_is_cheapest_to_reach():
    grid = SearchGrid(np.random.default_rng(0).choice([1, 1, 3, np.inf], (30, 40)))
    regions = divide(grid, choose_centres(grid, 8))
    totals = np.array([dijkstra(grid, tuple(centre)) for centre in regions.centres])
    assert ((regions.labels >= 0) == (grid.costs < np.inf)).all()
    own = np.take_along_axis(totals, regions.labels[None], axis=0)[0]
    assert own == pytest.approx(totals.min(axis=0))
    for (first, second), cost in zip(regions.borders, regions.costs, strict=True):
        assert cost >= totals[first][tuple(regions.centres[second])] - 1e-6


def test_paths_through_the_maze_are_nearly_the_cheapest():
    costs = CostMap(maze().grid, 0.15)
    search, cells = TwoLevelSearch(costs), np.argwhere(costs.costs < np.inf)
    for first, last in np.random.default_rng(0).choice(cells, (40, 2)).tolist():
        path = search(costs, tuple(first), tuple(last))
        assert search.route is not None
        assert path.cells[[0, -1]].tolist() == [first, last]
        assert priced_path(costs.search, path.cells).cost == pytest.approx(path.cost)
        assert 1 - 1e-9 <= path.cost / astar(costs.search, tuple(first), tuple(last)).cost < 1.1


def test_a_shut_door_on_the_route_leads_to_the_other_and_two_lead_nowhere():
    costs = CostMap(TWO_DOORS, 0.15)
    search = TwoLevelSearch(costs)
    assert door_taken(plan_route(costs, START, GOAL, search=search)) < 1.5
    assert door_taken(plan_route(costs, START, GOAL, obstacles=shut(1), search=search)) > 6.5
    with pytest.raises(NoRouteError, match="cut off"):
        plan_route(costs, START, GOAL, obstacles=np.vstack([shut(1), shut(7)]), search=search)


def test_routes_keep_to_the_links_of_a_file(tmp_path):
    spots = [
        (1, 1),
        (1, 3),
        (1, 5),
        (1, 7),
        (3, 7),
        (5, 7),
        (5, 5),
        (5, 3),
        (5, 1),
        (3, 1),
        (90, 9),
    ]
    lines = [f"place {number} {x} {y} 0" for number, (x, y) in enumerate(spots)]
    lines += [f"link {number} {number + 1}" for number in range(8)] + ["link 0 10", "link 10 8"]
    (tmp_path / "places.txt").write_text("\n".join(["flow-places 1", *lines]))
    node = Harness(TopologicalPlanner, places=tmp_path / "places.txt")
    node.feed("map", TWO_DOORS)
    assert door_taken(plan(node).result.poses) > 6.5


@pytest.mark.parametrize("planner", [DStarLitePlanner, TopologicalPlanner])
def test_it_answers_as_the_grid_planner_does_through_stops_and_new_maps(planner):
    ours, theirs = Harness(planner), Harness(GridPlanner)
    one_door = building(6, 8, [(3, 0, 3.1, 6.5), (3, 7.5, 3.1, 8)])
    for grid in (TWO_DOORS, one_door, building(7, 9), building(6, 8, [(3, 0, 3.1, 8)])):
        calls = []
        for node in (ours, theirs):
            node.feed("map", grid)
            calls.append(plan(node, via=(Pose2(2.0, 2.0),)))
        assert (calls[0].state, calls[0].reason) == (calls[1].state, calls[1].reason)
        if calls[0].state == "succeeded":
            lengths = [np.hypot(*np.diff(c.result.poses[:, :2], axis=0).T).sum() for c in calls]
            assert lengths[0] == pytest.approx(lengths[1], rel=0.03)
    assert "out of reach" in calls[0].reason
