"""A camera across a link beside a 100 Hz loop, and the time that each image operation takes."""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.bad_network import free_port
from bench.camera_stream import CameraStream
from bench.processes import FLOW, run_quietly
from bench.table import Row
from bench.timing import timed
from flow import Component
from flow.testing import Harness
from flow_components.geometry import Pose2
from flow_components.messages import DepthImage, Image, PoseEstimate
from flow_components.sim.camera import SimulatedCamera
from flow_components.vision import pixels_of
from flow_components.vision.bag_of_words import ViewRecognizer
from flow_components.vision.blobs import BlobDetector
from flow_components.vision.depth import DepthToPoints
from flow_components.vision.features import FeatureMatcher
from flow_components.vision.filters import Blur, Edges, Morphology, Threshold
from flow_components.vision.floor_scan import FloorScanner
from flow_components.vision.markers import MarkerDetector
from flow_components.vision.pinhole import CameraMount
from flow_components.vision.stereo import StereoMatcher

SECONDS = 12.0
SETTLING = 2.0  # seconds that are left out at the start, while the laptop joins
PERIOD = 0.01
NODES = Path(__file__).with_name("camera_nodes.py")


def split_graph(url: str | None) -> str:
    """The camera and the loop on the robot, and on the laptop a node that decodes each frame."""
    nodes: dict[str, Any] = {
        "loop": {"use": f"{NODES}:Loop"},
        "watcher": {"use": f"{NODES}:Watcher", "host": "laptop", "inputs": {"ticks": "loop.ticks"}},
    }
    if url:
        nodes["camera"] = {"use": "Camera", "params": {"device": url}}
        nodes["watcher"]["inputs"]["image"] = "camera.image"
    hosts = {"robot": {"address": f"127.0.0.1:{free_port()}"}, "laptop": {}}
    return json.dumps({"hosts": hosts, "nodes": nodes})


def lateness(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Seconds from when each tick fell due, so that one which skips others counts in full."""
    turns = (times - times[0]) / PERIOD
    usual = np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi)
    offsets = (turns - usual + 0.5) % 1 - 0.5
    # The prompt ticks mark the grid, but not the very first: one nearly a period late looks early.
    turns -= usual + np.percentile(offsets[offsets > -0.15], 5)
    return np.asarray((turns[1:] - np.floor(turns[:-1] + 0.02) - 1).clip(0) * PERIOD)


def film_from(poses: list[Pose2], **settings: Any) -> Harness:
    """A simulated camera that has taken a picture at each pose."""
    camera = Harness(SimulatedCamera, **settings)
    for stamp, pose in enumerate(poses):
        camera.feed("truth", PoseEstimate(stamp=float(stamp), pose=pose))
    return camera


def film(count: int, y: float = 0.0) -> tuple[list[Image], list[DepthImage]]:
    """From a simulated robot that crosses a room."""
    mount = CameraMount(0.1, y, 0.35, 0.2)
    poses = [Pose2(1.0 + 0.03 * step, 1.2, 0.02 * step) for step in range(count)]
    with film_from(
        poses, mount=mount, marker_spacing=1.0, sends_depth=True, obstacles=[(3.2, 1.6)]
    ) as camera:
        return camera.sent("image"), camera.sent("depth")


def _split_run(url: str | None) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "graph.yaml").write_text(split_graph(url))
        command = ["run", "graph.yaml", "--split", "--out=run", f"--for={SECONDS + SETTLING}"]
        run_quietly([*FLOW, *command], folder, timeout=300)
        ticks, frames = (
            np.array(json.loads(Path(folder, "run", name).read_text()))
            for name in ("ticks.json", "frames.json")
        )
    frames, settled = frames.reshape(-1, 3), ticks[0] + SETTLING
    return lateness(ticks[ticks > settled]) * 1e3, frames[frames[:, 0] > settled]


def _across_a_link(images: list[Image]) -> Iterator[Row]:
    alone, _ = _split_run(None)
    with CameraStream([image.jpeg or b"" for image in images]) as stream:
        beside, frames = _split_run(stream.url)
    rate = (len(frames) - 1) / (frames[-1, 1] - frames[0, 1])
    median, worst = np.percentile(frames[:, 1] - frames[:, 0], [50, 99]) * 1e3
    yield Row(
        f"640 by 480 across a link, recorded, {frames[:, 2].mean() / 1e3:.0f} kB a frame",
        f"{rate:.1f} frames a second, {median:.1f} ms old (99th percentile {worst:.1f})",
        "30 from the camera",
        f"{rate / 30:.2f}",
    )
    for words, share in (("median", 50), ("99th percentile", 99), ("worst", 100)):
        late, usual = np.percentile(beside, share), np.percentile(alone, share)
        yield Row(
            f"A 100 Hz loop's lateness beside that camera, {words}",
            f"{late:.2f} ms",
            f"{usual:.2f} ms with no camera",
            f"{late / usual:.1f}",
        )


def _time(words: str, work: Callable[[int], object], count: int, rate: float) -> Row:
    seconds = float(np.median([timed(partial(work, index))[0] for index in range(count)]))
    times_faster = f"{1 / rate / seconds:.0f} times faster"
    return Row(f"{words}, 640 by 480", f"{seconds * 1e3:.1f} ms", f"{rate:g} Hz", times_faster)


def _operations(images: list[Image], depths: list[DepthImage]) -> Iterator[Row]:
    count = len(images)
    yield _time("Decode a JPEG", lambda index: pixels_of(images[index]), count, 30)
    left = [
        Image(
            stamp=each.stamp, pixels=pixels_of(each), calibration=each.calibration, mount=each.mount
        )
        for each in images
    ]

    def row(kind: type[Component], rate: float, inputs: dict[str, list[Any]], **given: Any) -> Row:
        with Harness(kind, **given) as node:

            def feed(index: int) -> None:
                for port, messages in inputs.items():
                    node.feed(port, messages[index])

            return _time(" ".join([kind.__name__, *given.values()]), feed, count, rate)

    for kind in (Threshold, Blur, Edges, Morphology, BlobDetector):
        yield row(kind, 30, {"image": left})
    # The rates are those of the ready graphs.
    yield row(FloorScanner, 5, {"image": left})
    yield row(MarkerDetector, 5, {"image": left})
    yield row(DepthToPoints, 5, {"depth": depths, "image": left})
    yield row(StereoMatcher, 1, {"left": left, "right": film(count, -0.08)[0]})
    for method in ("orb", "sift"):
        yield row(FeatureMatcher, 1, {"image": left, "depth": depths}, method=method)
    with Harness(ViewRecognizer, min_age=3.0) as places:
        yield _time("ViewRecognizer orb", lambda index: places.feed("image", left[index]), count, 1)


def measure() -> Iterator[Row]:
    images, depths = film(12)
    yield from _across_a_link(images)
    yield from _operations(images, depths)
