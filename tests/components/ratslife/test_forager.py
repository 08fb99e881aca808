import numpy as np
import pytest

from flow_components.actions import Destination
from flow_components.geometry import Pose2
from flow_components.messages import OccupancyGrid, Path, PoseEstimate
from flow_components.ratslife import RatSenses
from flow_components.ratslife.forager import Forager

HERE, FEEDER = Pose2(1, 1), Pose2(3, 1)
STRAIGHT = np.array([HERE, FEEDER], float)
DETOUR = np.array([HERE, (10, 1.5, 0), FEEDER], float)


def look(rat, ready, energy=200.0):
    rat.feed("pose", PoseEstimate(stamp=rat.now, pose=HERE))
    rat.feed(
        "senses",
        RatSenses(stamp=rat.now, energy=energy, ranges=(2.0,), bearings=(0.0,), ready=(ready,)),
    )


@pytest.fixture
def rat(flow_harness):
    """In a corridor of 20 m, at 0.3 m/s, with a feeder that rests for 100 s."""
    rat = flow_harness(Forager, rest=100)
    cells = np.pad(np.zeros((18, 198), np.int8), 1, constant_values=100)
    rat.feed("map", OccupancyGrid(stamp=0.0, cells=cells, resolution=0.1))
    return rat


def offer(rat, poses):
    rat.advance(1)
    rat.goals("plan")[-1].succeed(Path(stamp=rat.now, poses=poses))
    rat.advance(0)


def test_it_waits_for_a_rival_to_move_on_and_then_takes_the_short_way(rat):
    look(rat, True)
    for _ in range(5):
        offer(rat, DETOUR)
    assert rat.goals("clear")
    assert not rat.goals("follow")
    offer(rat, STRAIGHT)
    assert [len(goal.request.poses) for goal in rat.goals("follow")] == [2]


def test_it_goes_round_a_rival_that_stays(rat):
    look(rat, True)
    for _ in range(12):
        offer(rat, DETOUR)
    assert len(rat.goals("follow")[-1].request.poses) == 3


@pytest.mark.parametrize(("frontier", "goes_to"), [(10, 10), (19, FEEDER.x)])
def test_it_sets_off_only_for_a_frontier_from_which_it_is_back_for_the_meal(rat, frontier, goes_to):
    # There and back takes 53 s for the first, and 113 s for the second.
    look(rat, False)
    rat.advance(1)
    rat.goals("choose")[-1].succeed(Destination(stamp=rat.now, pose=Pose2(frontier, 1)))
    rat.advance(0)
    assert rat.goals("plan")[-1].request.pose.x == pytest.approx(goes_to)
