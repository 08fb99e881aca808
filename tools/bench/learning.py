"""A network's step beside the lidar's rate and beside bare onnxruntime, and training."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bench.table import Row
from bench.timing import timed
from flow.testing import Harness, run_graph
from flow_components.learning import Vector, train_perceptron
from flow_components.learning.examples import read_examples
from flow_components.learning.neural_network import NeuralNetwork
from flow_components.learning.scan_sectors import RADIUS, SECTORS, SIGHT, SectorView
from flow_components.ready_graphs import FOLDER

MODEL = FOLDER / "models/wall_follower.onnx"
SCAN_PERIOD = 0.1
LESSON = 60.0  # seconds


def cpu_time(work: Callable[[], object]) -> float:
    """Of this thread alone, since numpy's and onnxruntime's others spin while they wait."""
    return timed(work, time.thread_time)[0]


def measure() -> Iterator[Row]:
    import onnxruntime

    with tempfile.TemporaryDirectory() as folder:
        run = run_graph("wander", {"duration": LESSON}, out=folder, keep=["hardware.scan"])
        view = SectorView(SECTORS, SIGHT, RADIUS)
        inputs, targets, _ = read_examples(Path(folder), None, "pilot.command", view)
    scans, node = run.sent("hardware.scan"), Harness(NeuralNetwork, model=MODEL)

    def steer() -> None:
        for scan in scans:
            if (values := view.nearness(scan)) is not None:
                node.feed("vector", Vector(stamp=0.0, values=values))

    step = cpu_time(steer) / len(scans)
    ratio = f"{SCAN_PERIOD / step:.0f} times faster"
    yield Row("From a scan to the network's answer", f"{step * 1e6:.0f} µs", "10 Hz", ratio)

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(MODEL, options)
    vectors = [Vector(stamp=0.0, values=values) for values in inputs] * 5

    def feed() -> None:
        for vector in vectors:
            node.feed("vector", vector)

    ours = cpu_time(feed) / len(vectors)
    bare = cpu_time(lambda: [session.run(None, {"input": each.values[None]}) for each in vectors])
    bare /= len(vectors)
    yield Row(
        "A step of `NeuralNetwork` with that model",
        f"{ours * 1e6:.0f} µs",
        f"{bare * 1e6:.0f} µs, onnxruntime alone",
        f"{(ours - bare) * 1e6:.0f} µs more",
    )
    seconds = cpu_time(lambda: train_perceptron(inputs, targets, same_units=True))
    yield Row(
        f"Training on {len(inputs)} examples",
        f"{seconds:.1f} s",
        f"{LESSON:g} s to record them",
        f"{LESSON / seconds:.0f} times faster",
    )
