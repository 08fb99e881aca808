"""What a reflex, a state machine's step and a forager's decision cost, beside their periods."""

from collections.abc import Callable, Iterator
from functools import partial

from bench.table import Row
from bench.timing import mean_time
from flow.testing import Harness, run_graph
from flow_components.geometry import Pose2
from flow_components.messages import PoseEstimate
from flow_components.ratslife import RatSenses
from flow_components.ratslife.forager import Forager
from flow_components.reactive.braitenberg_vehicles import BraitenbergAvoider, LightFollower
from flow_components.reactive.obstacle_steering import ObstacleSteering
from flow_components.reactive.wall_following import WallFollower
from flow_components.ready_graphs import FOLDER
from flow_components.sim.built_in_worlds import maze
from flow_components.state_machines.state_machine import StateMachine

PERIOD = 0.1  # seconds between readings
READINGS = 300


def beside_period(work: str, step: Callable[[int], object], count: int, period: float) -> Row:
    indices = iter(range(count))
    each = mean_time(lambda: step(next(indices)), count)
    return Row(
        work, f"{each * 1e3:.2f} ms", f"one every {period:g} s", f"{period / each:.0f} times faster"
    )


def measure() -> Iterator[Row]:
    outputs = {"scan": "hardware.scan", "light": "photocells.light"}
    run = run_graph(
        "escape_trap", {"world": "maze"}, duration=READINGS * PERIOD + 1, keep=[*outputs.values()]
    )
    readings = {port: run.sent(output) for port, output in outputs.items()}

    def play(node: Harness, ports: list[str], index: int) -> None:
        node.advance(max(readings["scan"][index].stamp - node.now, 0.0))
        for port in ports:
            node.feed(port, readings[port][index])

    for name, node, ports in [
        ("Wall following, 360 beams", Harness(WallFollower), ["scan"]),
        ("Braitenberg avoidance, 360 beams", Harness(BraitenbergAvoider), ["scan"]),
        ("Steering round obstacles, 360 beams", Harness(ObstacleSteering), ["scan"]),
        ("Light following", Harness(LightFollower), ["light"]),
        (
            "A step of the trap's state machine, with its scan",
            Harness(StateMachine, machine=FOLDER / "machines" / "escape_trap.yaml"),
            ["scan", "light"],
        ),
    ]:
        with node:
            yield beside_period(name, partial(play, node, ports), READINGS, PERIOD)

    with Harness(Forager) as forager:
        forager.feed("map", maze().grid)
        forager.feed("pose", PoseEstimate(stamp=0.0, pose=Pose2(0.55, 0.55)))
        forager.feed(
            "senses",
            RatSenses(
                stamp=0.0, energy=1, ranges=(0, 1, 3, 6), bearings=(0,) * 4, ready=(True,) * 4
            ),
        )
        # It stands at a feeder, so it weighs all four each time and waits for no planner.
        yield beside_period(
            "Choosing among four feeders in the maze", lambda _: forager.advance(1), 50, 1
        )
