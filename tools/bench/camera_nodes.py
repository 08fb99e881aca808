"""The nodes that `camera` runs in two processes."""

import json

import flow
from flow_components.messages import Image, Reading
from flow_components.vision import pixels_of


class Loop(flow.Component):
    """Stands for a control loop at 100 Hz, and writes when each tick came."""

    ticks = flow.Output(Reading)

    def start(self) -> None:
        self._times: list[float] = []

    @flow.every(0.01)
    def tick(self) -> None:
        self._times.append(self.now)
        self.ticks.send(Reading(stamp=self.now, value=len(self._times)))

    def stop(self) -> None:
        (self.out / "ticks.json").write_text(json.dumps(self._times))


class Watcher(flow.Component):
    """Decodes each frame, writes when it was taken and when it came, and ends the run."""

    count: int = 10**9

    image = flow.Input(Image, optional=True)
    ticks = flow.Input(Reading)
    brightness = flow.Output(Reading)

    def start(self) -> None:
        self._frames: list[tuple[float, float, int]] = []

    @flow.on(image)
    def look(self, image: Image) -> None:
        pixels = pixels_of(image)
        assert pixels.shape == (480, 640, 3)
        self.brightness.send(Reading(stamp=image.stamp, value=int(pixels.sum(dtype="u4"))))
        self._frames.append((image.stamp, self.now, len(image.jpeg or b"")))
        if len(self._frames) == self.count:
            self.finish()

    def stop(self) -> None:
        (self.out / "frames.json").write_text(json.dumps(self._frames))
