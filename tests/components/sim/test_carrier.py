import json

from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.missions import Step
from flow_components.sim.carrier import SimulatedCarrier


def test_the_carrier_moves_only_what_it_can_reach_and_hold():
    node = Harness(SimulatedCarrier, items={"cup": (1, 0), "pen": (1, 0)})

    def at(x, action, item):
        node.feed("truth", PoseEstimate(stamp=node.now, pose=Pose2(x, 0)))
        call = node.call("perform", Step(stamp=node.now, action=action, arguments=("me", item)))
        node.advance(1.1)
        return call.reason or call.state

    assert at(0.5, "pick", "cup") == "no cup lies within reach"
    assert at(0.7, "drop", "cup") == "the robot does not hold the cup"
    assert at(0.7, "pick", "cup") == "succeeded"
    assert at(0.7, "pick", "pen") == "the robot can hold no more"
    assert at(4.0, "drop", "cup") == "succeeded"
    node.stop()
    assert json.loads((node.out / "items.json").read_text()) == {"cup": [4, 0], "pen": [1, 0]}
