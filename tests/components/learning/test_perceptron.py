import numpy as np
import pytest

from flow_components.formats.onnx_file import perceptron_model
from flow_components.learning import Perceptron, train_perceptron


@pytest.mark.parametrize("sizes", [(3, 2), (3, 5, 2), (4, 6, 3, 1)])
def test_gradients_match_finite_differences(sizes):
    rng = np.random.default_rng(0)
    network = Perceptron.random(sizes, rng)
    for layer in network.layers:
        layer.biases[:] = rng.normal(size=layer.biases.shape)
    inputs, targets = rng.normal(size=(7, sizes[0])), rng.normal(size=(7, sizes[-1]))

    def loss_with(array, index, change):
        before = array[index]
        array[index] += change
        loss = np.mean((network(inputs) - targets) ** 2)
        array[index] = before
        return loss

    for layer, slopes in zip(network.layers, network.gradients(inputs, targets)[1], strict=True):
        for array, slope in zip(layer, slopes, strict=True):
            for index in np.ndindex(array.shape):
                difference = (loss_with(array, index, 1e-5) - loss_with(array, index, -1e-5)) / 2e-5
                assert slope[index] == pytest.approx(difference, abs=1e-8)


def test_it_learns_exclusive_or_and_a_seed_gives_the_same_weights():
    inputs, targets = [[0, 0], [0, 1], [1, 0], [1, 1]], [[0], [1], [1], [0]]
    first, second = (train_perceptron(inputs, targets, [8], epochs=600, rate=0.05) for _ in "ab")
    assert first(inputs) == pytest.approx(np.array(targets), abs=0.02)
    assert perceptron_model(first.layers) == perceptron_model(second.layers)


def test_units_do_not_matter_and_a_constant_input_is_ignored():
    def examples(angles, constant):
        inputs = np.column_stack([5000 + 1000 * angles, np.full_like(angles, constant)])
        return inputs, np.column_stack([7 + 1e-3 * np.sin(angles), np.full_like(angles, 3)])

    network = train_perceptron(*examples(np.linspace(-3, 3, 500), 0.1), [16], epochs=600, rate=0.02)
    inputs, targets = examples(np.linspace(-2.9, 2.9, 37), 50.0)
    assert network(inputs) == pytest.approx(targets, abs=5e-5)


@pytest.mark.parametrize("targets", [[[1.0]], [[1.0], [np.nan]], [1.0, 2.0]])
def test_examples_that_do_not_pair_up_or_are_not_finite_are_refused(targets):
    with pytest.raises(ValueError, match="examples"):
        train_perceptron([[1.0], [2.0]], targets)


def test_the_written_model_is_valid_onnx_and_computes_the_same():
    onnx = pytest.importorskip("onnx")
    from onnx.reference import ReferenceEvaluator

    rng = np.random.default_rng(0)
    network = train_perceptron(rng.normal(size=(9, 200)), rng.normal(size=(9, 2)), epochs=1)
    model = onnx.load_from_string(perceptron_model(network.layers))
    onnx.checker.check_model(model, full_check=True)
    inputs = rng.normal(size=(5, 200)).astype(np.float32)
    (outputs,) = ReferenceEvaluator(model).run(None, {"input": inputs})
    assert outputs == pytest.approx(network(inputs), abs=1e-4)
