"""Neural networks: run any ONNX model, and train a small one to imitate a recorded controller."""

from flow_components.learning.messages import Tensors, Vector
from flow_components.learning.perceptron import Layer, Perceptron, train_perceptron

__all__ = ["Layer", "Perceptron", "Tensors", "Vector", "train_perceptron"]
