"""The simulator and the base's control, recorded, beside a graph that only ticks as often.

The robot wanders behind its guard. A short run is taken off a long one, which leaves out the
start and the end.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import flow
from bench.table import Row
from bench.timing import timed
from flow.testing import run_graph
from flow_components.messages import Velocity

SECONDS = 300
ROUNDS = 3

ROBOT = f"""
nodes:
  pilot: {{use: '{__file__}:Wanderer'}}
  base:
    use: base_control
    inputs: {{autonomous: pilot.command, scan: robot.scan, encoders: robot.encoders}}
  robot: {{use: simulated_hardware, inputs: {{efforts: base.efforts}}}}
"""
TICKS_ALONE = f"nodes: {{pilot: {{use: '{__file__}:Wanderer', params: {{period: 0.02}}}}}}"


class Wanderer(flow.Component):
    period: float = 0.1

    command = flow.Output(Velocity)

    def start(self) -> None:
        self.swerve()

    @flow.every(1.5)
    def swerve(self) -> None:
        self._speed, self._turn_rate = self.rng.normal((0.4, 0.0), (0.3, 1.0)).tolist()

    @flow.every("period")
    def tick(self) -> None:
        now = self.now
        self.command.send(
            Velocity(stamp=now, speed=self._speed, turn_rate=self._turn_rate, valid_until=now + 0.3)
        )


def cost(text: str, seconds: float) -> tuple[float, int]:
    """Seconds of CPU, and bytes of log."""
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder, "graph.yaml")
        graph.write_text(text)
        out = Path(folder, "run")
        cpu, _ = timed(lambda: run_graph(graph, duration=seconds, out=out, keep=()))
        return cpu, sum(log.stat().st_size for log in out.glob("*.mcap"))


def cost_of_a_second(text: str) -> tuple[float, float]:
    short, long = (min(cost(text, seconds) for _ in range(ROUNDS)) for seconds in (1, 1 + SECONDS))
    return (long[0] - short[0]) / SECONDS, (long[1] - short[1]) / SECONDS


def measure() -> Iterator[Row]:
    (cpu, size), (baseline, _) = cost_of_a_second(ROBOT), cost_of_a_second(TICKS_ALONE)
    yield Row(
        "A simulated second of simulated_hardware and base_control, recorded",
        f"{cpu * 1e3:.1f} ms of CPU; {size * 3600 / 1e6:.0f} MB of log an hour",
        f"{baseline * 1e3:.1f} ms, one node that sends at 50 Hz",
        f"{1 / cpu:.0f} times real time",
    )
