"""A multilayer perceptron, trained by backpropagation (Rumelhart, Hinton and Williams, 1986)."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flow_components.arrays import Floats

_BATCH = 64
_MOMENTUM, _MEMORY = 0.9, 0.999  # Adam's two decays (Kingma and Ba, 2015)
_WEIGHT_DECAY = 0.02
_CONSTANT = 1e-6  # a column that varies by less than this share of its size holds only rounding


class Layer(NamedTuple):
    weights: Floats
    """A row for each input, and a column for each output."""
    biases: Floats


class Perceptron:
    """Layers of `inputs @ weights + biases`, with tanh after each but the last."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = list(layers)

    @classmethod
    def random(cls, sizes: Sequence[int], rng: np.random.Generator) -> "Perceptron":
        """`sizes` runs from the inputs to the outputs. Signals keep their size through it."""
        shapes = pairwise(sizes)
        return cls([Layer(rng.normal(0, a**-0.5, (a, b)), np.zeros(b)) for a, b in shapes])

    def __call__(self, inputs: ArrayLike) -> Floats:
        """The outputs for a vector of inputs, or for rows of them."""
        return self._activations(np.asarray(inputs, np.float64))[-1]

    def gradients(self, inputs: Floats, targets: Floats) -> tuple[float, list[Layer]]:
        """The mean squared error over rows of examples, and its derivative by each layer."""
        *activations, outputs = self._activations(inputs)
        errors = outputs - targets
        blame, slopes = 2 * errors / errors.size, []
        for layer, given in zip(self.layers[::-1], activations[::-1], strict=True):
            slopes.append(Layer(given.T @ blame, blame.sum(axis=0)))
            blame = blame @ layer.weights.T * (1 - given**2)
        return float(np.mean(errors**2)), slopes[::-1]

    def _activations(self, inputs: Floats) -> list[Floats]:
        activations = [inputs]
        for weights, biases in self.layers[:-1]:
            activations.append(np.tanh(activations[-1] @ weights + biases))
        weights, biases = self.layers[-1]
        return [*activations, activations[-1] @ weights + biases]


def train_perceptron(
    inputs: ArrayLike,
    targets: ArrayLike,
    hidden: Sequence[int] = (64, 32),
    *,
    same_units: bool = False,
    epochs: int = 200,
    rate: float = 0.005,
    seed: int = 0,
) -> Perceptron:
    """Fit rows of `inputs` to rows of `targets`, in any units, by Adam with a falling rate.

    With `same_units` all inputs are scaled alike, so one that hardly varies stays a small one.
    """
    given, wanted = np.asarray(inputs, np.float64), np.asarray(targets, np.float64)
    if not (given.ndim == wanted.ndim == 2 and len(given) == len(wanted) and given.size):
        raise ValueError(f"examples are as many rows of each, not {given.shape} and {wanted.shape}")
    if not (np.isfinite(given).all() and np.isfinite(wanted).all()):
        raise ValueError("the examples hold NaN or infinity")
    given, in_mean, in_scale = _standardise(given, same_units)
    wanted, out_mean, out_scale = _standardise(wanted, False)
    rng = np.random.default_rng(seed)
    network = Perceptron.random([given.shape[1], *hidden, wanted.shape[1]], rng)
    network.layers[0].weights[in_scale == 0] = 0.0  # nothing can be learned about those inputs
    _descend(network, given, wanted, epochs, rate, rng)

    # The scaling goes into the first and last layers, so that the network stands by itself.
    weights, biases = network.layers[0]
    weights = weights / np.where(in_scale, in_scale, 1.0)[:, None]
    network.layers[0] = Layer(weights, biases - in_mean @ weights)
    weights, biases = network.layers[-1]
    network.layers[-1] = Layer(weights * out_scale, biases * out_scale + out_mean)
    return network


def _standardise(rows: Floats, alike: bool) -> tuple[Floats, Floats, Floats]:
    """The rows with a mean of 0 and a spread of 1, then their own: a spread of 0 if constant."""
    mean, spread = rows.mean(axis=0), rows.std(axis=0)
    spread[spread <= _CONSTANT * np.abs(mean)] = 0.0
    if alike:
        spread[spread > 0] = spread.max()
    return (rows - mean) / np.where(spread, spread, np.inf), mean, spread


def _descend(
    network: Perceptron,
    inputs: Floats,
    targets: Floats,
    epochs: int,
    rate: float,
    rng: np.random.Generator,
) -> None:
    arrays = [array for layer in network.layers for array in layer]
    moments = [(np.zeros_like(array), np.zeros_like(array)) for array in arrays]
    batches, step = math.ceil(len(inputs) / _BATCH), 0
    for _ in range(epochs):
        for rows in np.array_split(rng.permutation(len(inputs)), batches):
            size = rate * (1 + math.cos(math.pi * step / (epochs * batches))) / 2
            step += 1
            unbiased = math.sqrt(1 - _MEMORY**step) / (1 - _MOMENTUM**step)
            layers = network.gradients(inputs[rows], targets[rows])[1]
            slopes = (slope for layer in layers for slope in layer)
            for array, slope, (mean, square) in zip(arrays, slopes, moments, strict=True):
                mean += (1 - _MOMENTUM) * (slope - mean)
                square += (1 - _MEMORY) * (slope**2 - square)
                array *= 1 - size * _WEIGHT_DECAY
                array -= size * unbiased * mean / (np.sqrt(square) + 1e-8)
