"""An ONNX model that is run step by step, on one thread, and carries its state between steps."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import flow
from flow_components.formats.onnx_file import external_files

_NUMBERS = re.compile(r"tensor\((u?int(?:8|16|32|64)|float16|float|double|bool)\)")
_LIST_OF_SCORES = re.compile(r"seq\(map\(\w+,tensor\(float\)\)\)")  # as scikit-learn's classifiers
_MOST_STATE = 2**26  # numbers


class Slot(NamedTuple):
    """One of a model's inputs."""

    name: str
    shape: tuple[int | None, ...]
    """None where any size will do."""
    dtype: np.dtype[Any]

    @property
    def least_shape(self) -> tuple[int, ...]:
        return tuple(1 if size is None else size for size in self.shape)

    def __str__(self) -> str:
        return f"{self.name} [{', '.join('?' if n is None else str(n) for n in self.shape)}]"

    def fill(self, values: ArrayLike) -> NDArray[Any]:
        """In this slot's type and shape. Of its open sizes, the last takes up what is left."""
        array, shape = np.asarray(values), list(self.least_shape)
        if not self.shape and array.size != 1:  # the model does not say
            return array.astype(self.dtype)
        pairs = zip(array.shape, self.shape, strict=False)
        if array.ndim == len(shape) and all(wanted in (size, None) for size, wanted in pairs):
            shape = list(array.shape)
        elif None in self.shape and 0 not in shape:
            shape[~self.shape[::-1].index(None)] = array.size // math.prod(shape)
        if math.prod(shape) != array.size or not array.size:
            raise flow.InputError(f"{array.size} numbers do not fit the model's input {self}")
        return array.astype(self.dtype).reshape(shape)


class OnnxModel:
    """`state` names the output that feeds each recurrent input at the next step. It starts at 0.

    `constants` are inputs that never change. `slots` are the rest, which each step must be given.
    """

    def __init__(
        self,
        path: Path,
        read: Callable[[Path], bytes],
        state: Mapping[str, str],
        constants: Mapping[str, ArrayLike],
        seed: int,
    ) -> None:
        self._path, self._feedback = path, dict(state)
        self._session = _open(path, read, seed)
        inputs = {each.name: self._slot(each) for each in self._session.get_inputs()}
        outputs = {each.name: each.type for each in self._session.get_outputs()}
        for name in (*state, *constants):
            self.require(name, "input", list(inputs))
        for name in state.values():
            self.require(name, "output", list(outputs))
        self.slots = [slot for name, slot in inputs.items() if name not in {*state, *constants}]
        self.outputs = [
            name
            for name, kind in outputs.items()
            if _NUMBERS.fullmatch(kind) or _LIST_OF_SCORES.fullmatch(kind)
        ]
        """Those that are numbers."""
        if not self.outputs:
            raise flow.InputError(f"{path}: none of the model's outputs is made of numbers")
        self._asked = list(dict.fromkeys([*self.outputs, *state.values()]))
        self._first = {name: inputs[name].fill(value) for name, value in constants.items()}
        for slot in (inputs[name] for name in state if name not in constants):
            if math.prod(slot.least_shape) > _MOST_STATE:
                raise flow.InputError(f"{path}: the state {slot} is too big")
            self._first[slot.name] = np.zeros(slot.least_shape, slot.dtype)
        self.reset()

    def require(self, name: str, kind: str, known: list[str]) -> None:
        if name not in known:
            raise flow.InputError(
                f"{self._path}: the model has no {kind} {name}\n  it has {', '.join(known)}"
            )

    def reset(self) -> None:
        self._carried = dict(self._first)

    def step(self, inputs: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """Raises `flow.InputError` if the model rejects them."""
        try:
            values = self._session.run(self._asked, {**self._carried, **inputs})
        except Exception as error:  # onnxruntime's errors have no base class of their own
            raise flow.InputError(f"{self._path}: the model failed: {_gist(error)}") from None
        results = dict(zip(self._asked, map(_as_array, values), strict=True))
        state = {name: results[output] for name, output in self._feedback.items()}
        if all(np.isfinite(array).all() for array in state.values()):
            self._carried |= state
        else:
            self.reset()  # or one NaN would stay for ever
        return {name: results[name] for name in self.outputs}

    def _slot(self, declared: Any) -> Slot:
        if not (kind := _NUMBERS.fullmatch(declared.type)):
            raise flow.InputError(
                f"{self._path}: the input {declared.name} is a {declared.type}\n"
                "  export the model with tensors of plain numbers as its inputs"
            )
        shape = tuple(n if isinstance(n, int) and n >= 0 else None for n in declared.shape)
        return Slot(declared.name, shape, np.dtype("float32" if kind[1] == "float" else kind[1]))


def _as_array(value: Any) -> NDArray[Any]:
    if isinstance(value, list):
        return np.array([[row[label] for label in sorted(row)] for row in value], np.float32)
    return np.asarray(value)


def _open(path: Path, read: Callable[[Path], bytes], seed: int) -> Any:
    try:
        import onnxruntime
    except ImportError:
        raise flow.InputError(
            "onnxruntime is not installed\n  run `pip install onnxruntime` (Flow's extra `vision`)"
        ) from None
    onnxruntime.disable_telemetry_events()
    onnxruntime.set_seed(seed)  # for models that draw random numbers
    options = onnxruntime.SessionOptions()
    # Sums that are split among threads round differently, and a replay must give the same bits.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.use_deterministic_compute = True
    options.log_severity_level = 4  # errors are raised, and need not be printed as well
    model = read(path)
    if model.startswith(b"version https://git-lfs"):
        raise flow.InputError(f"{path}: this only points to a model\n  run `git lfs pull`")
    names = external_files(model)
    for name in names:
        if Path(name).is_absolute() or ".." in Path(name).parts or not name.isprintable():
            raise flow.InputError(f"{path}: its weights are in {name!r}, outside its own folder")
    weights = [read(path.parent / name) for name in names]
    try:
        if names:
            sizes = [len(data) for data in weights]
            options.add_external_initializers_from_files_in_memory(names, weights, sizes)
        return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
    except Exception as error:
        raise flow.InputError(
            f"{path}: this is no model that onnxruntime {onnxruntime.__version__} can run: "
            f"{_gist(error)}\n  give a whole .onnx file, exported with standard operators"
        ) from None


def _gist(error: Exception) -> str:
    return " ".join(re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : ", "", str(error)).split())[:400]
