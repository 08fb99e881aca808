"""The component that runs an ONNX model."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

import flow
from flow_components.learning.messages import Tensors, Vector
from flow_components.learning.model_inputs import picture_format, prepare_picture, share_out
from flow_components.learning.onnx_model import OnnxModel
from flow_components.messages import Image

_Side = Annotated[int, flow.Bounds(ge=1, le=16384)]
_Level = Annotated[float, flow.Bounds(ge=-1e6, le=1e6)]
_Spread = Annotated[float, flow.Bounds(gt=0, le=1e6)]


class NeuralNetwork(flow.Component):
    """Run an ONNX model on each image or vector, and carry its recurrent state along."""

    model: flow.File
    """An .onnx file. It is kept in the log."""
    state: dict[str, str] = {}  # noqa: RUF012 (each instance gets a copy)
    """For each recurrent input, the output that feeds it at the next step, such as h0: hn."""
    constants: dict[str, float | tuple[float, ...]] = {}  # noqa: RUF012
    """Values for inputs that never change. For a recurrent one, its start in place of zeros."""
    result: str | None = None
    """The model's output that is sent on `output`. By default, the first that is not state."""
    forget_after: Annotated[float, flow.Bounds(gt=0)] | None = None
    """A gap between stamps after which the state starts afresh (s)."""
    size: tuple[_Side, _Side] | None = None
    """The width and height to stretch images to, where the model does not say (pixels)."""
    scale: _Spread = 1 / 255
    """For a model that takes floats, each pixel becomes (pixel * scale - mean) / std."""
    mean: _Level | tuple[_Level, ...] = 0.0
    """One for all, or one for each of the model's channels."""
    std: _Spread | tuple[_Spread, ...] = 1.0
    """Likewise."""
    bgr: bool = False
    """Whether the model wants blue first, as OpenCV has it."""

    image = flow.Input(Image, keep="latest", optional=True)
    """For the model's input that is shaped like a picture. Each makes one step."""
    vector = flow.Input(Vector, optional=True)
    """For its other inputs, in turn. Each makes one step, or else goes with the next images."""

    output = flow.Output(Vector)
    """The `result` of each step, flattened, with the stamp of what made the step."""
    tensors = flow.Output(Tensors, digest=True)
    """Every output of each step, likewise."""

    @flow.on_check
    def _need_an_input(self) -> None:
        if not (self.image.wired or self.vector.wired):
            raise flow.InputError("nothing feeds the model\n  wire image or vector")

    def start(self) -> None:
        seed = int(self.rng.integers(2**31))
        model = self._model = OnnxModel(self.model, self.read, self.state, self.constants, seed)
        plain = [name for name in model.outputs if name not in self.state.values()]
        self._result = self.result or (plain or model.outputs)[0]
        model.require(self._result, "output", model.outputs)
        formats = [(slot, picture_format(slot, self.size)) for slot in model.slots]
        pictures = [(slot, wanted) for slot, wanted in formats if wanted and self.image.wired]
        self._picture = pictures[0] if pictures else None
        self._rest = [slot for slot in model.slots if not (pictures and slot is pictures[0][0])]
        self._refuse_misfits()
        self._stamp = -math.inf

    def _refuse_misfits(self) -> None:
        if self._rest and not self.vector.wired:
            fix = "wire vector, or name them under `state` or `constants`"
            if self._picture is None:
                fix = "none is shaped like a picture: give `size` if one is a row of pixels"
            inputs = ", ".join(map(str, self._rest))
            raise flow.InputError(f"{self.model}: nothing feeds the inputs {inputs}\n  {fix}")
        channels = self._picture[1].channels if self._picture else 3
        for name, count in (("mean", np.size(self.mean)), ("std", np.size(self.std))):
            if count not in (1, channels):
                kind = "colour" if channels == 3 else "grey"
                raise flow.InputError(
                    f"{self.model}: it takes {kind}, and {name} has {count} values"
                )

    @flow.on(image)
    def look(self, image: Image) -> None:
        vector = self.vector.latest
        if self._picture is None:
            self.fail(f"{self.model}: none of the model's inputs is shaped like a picture")
        elif vector is not None or not self._rest:
            self._step(image.stamp, image, vector if self._rest else None)

    @flow.on(vector)
    def take(self, vector: Vector) -> None:
        if self._picture is None:
            self._step(vector.stamp, None, vector)

    def _step(self, stamp: float, image: Image | None, vector: Vector | None) -> None:
        if self.forget_after is not None and stamp - self._stamp > self.forget_after:
            self._model.reset()
        self._stamp = stamp
        inputs: dict[str, NDArray[Any]] = {}
        try:
            if vector is not None and self._rest:
                inputs |= share_out(vector.values, self._rest)
            if image is not None and self._picture:
                levels = self.scale, self.mean, self.std
                inputs[self._picture[0].name] = prepare_picture(
                    image, *self._picture, self.bgr, levels
                )
            results = self._model.step(inputs)
        except flow.InputError as error:
            self.fail(str(error))
            return
        values = results[self._result].astype(np.float32).ravel()
        self.output.send(Vector(stamp=stamp, values=values))
        self.tensors.send(Tensors(stamp=stamp, names=(*results,), arrays=(*results.values(),)))
