"""The little of ONNX's protocol buffers that Flow handles itself, to do without the onnx package.

The numbers are those of the fields in onnx.proto.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_IR_VERSION, _OPSET = 7, 13  # old enough for any runtime
_FLOAT = 1
# The entry {key: "location", value: ...} of a tensor's external data, up to the value's length.
_LOCATION = re.compile(rb"\x0a\x08location\x12([\x01-\x7f]|[\x80-\xff][\x01-\x7f])")


def perceptron_model(layers: Sequence[tuple[NDArray[np.float64], NDArray[np.float64]]]) -> bytes:
    """Layers of weights and biases with tanh between, from rows of `input` to rows of `output`."""
    graph, signal = _field(2, "perceptron"), "input"
    for index, (weights, biases) in enumerate(layers):
        names = f"weights{index}", f"biases{index}"
        graph += _field(5, _tensor(names[0], weights)) + _field(5, _tensor(names[1], biases))
        total = "output" if index == len(layers) - 1 else f"sum{index}"
        graph += _field(1, _node("Gemm", [signal, *names], total))
        if total != "output":
            graph += _field(1, _node("Tanh", [total], signal := f"hidden{index}"))
    graph += _field(11, _rows("input", len(layers[0][0])))
    graph += _field(12, _rows("output", len(layers[-1][1])))
    header = _field(1, _IR_VERSION) + _field(2, "flow")
    return header + _field(7, graph) + _field(8, _field(2, _OPSET))


def external_files(model: bytes) -> list[str]:
    """The names of the files beside it in which a model keeps its weights."""
    names = []
    for match in _LOCATION.finditer(model):
        length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(match[1]))
        # The same entry may be in the model's metadata, but then no tensor's field 13 leads to it.
        if b"\x6a" in model[max(match.start() - 1 - len(match[1]) - 1, 0) : match.start() - 1]:
            names.append(model[match.end() : match.end() + length].decode(errors="replace"))
    return list(dict.fromkeys(names))


def _node(operator: str, inputs: Sequence[str], output: str) -> bytes:
    return b"".join(_field(1, name) for name in inputs) + _field(2, output) + _field(4, operator)


def _tensor(name: str, array: NDArray[np.float64]) -> bytes:
    shape = b"".join(_field(1, size) for size in array.shape)
    return shape + _field(2, _FLOAT) + _field(8, name) + _field(9, array.astype("<f4").tobytes())


def _rows(name: str, columns: int) -> bytes:
    """Declares a matrix of floats with any number of rows."""
    shape = _field(1, _field(2, "rows")) + _field(1, _field(1, columns))
    return _field(1, name) + _field(2, _field(1, _field(1, _FLOAT) + _field(2, shape)))


def _field(number: int, value: int | str | bytes) -> bytes:
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)
