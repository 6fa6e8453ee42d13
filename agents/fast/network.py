"""A multi-layer perceptron with one output, and the gradient of a loss through it.

With x the input of a layer, as [sample, unit], its output is f(x W + b), where the activation f is
ReLU or tanh. The last layer has no activation. If D is the gradient of the loss with respect to
x W + b, then

    dW = xᵀ D,    db = Σ D over the samples,    and the layer before has D' = (D Wᵀ) · f'.

BLAS multiplies the matrices. The rest is in two kernels, since at these sizes NumPy's separate
passes for the bias, the activation and their gradients take as long as the multiplications do.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import bind, vectorised
from rm_gym.support.arrays import Singles


class Layer(NamedTuple):
    """The parameters of one layer, or anything else of their shape, such as their gradient."""

    weights: Singles  # [input, output]
    biases: Singles  # [output]


class Network:
    """A perceptron in float32.

    Attributes:
        widths: The width of the input, of each hidden layer, and of the output, which is 1.
        activation: "relu" or "tanh".
        parameters: All weights and biases in one array, which starts as zeros.
        layers: Views of `parameters`, layer by layer.
    """

    def __init__(self, widths: Sequence[int], activation: str) -> None:
        self.widths = list(widths)
        self.activation = activation
        count = sum((inputs + 1) * outputs for inputs, outputs in pairwise(widths))
        self.parameters = np.zeros(count, np.float32)
        self.layers = self.layers_of(self.parameters)
        self._gradient = np.zeros(count, np.float32)
        self._gradient_layers = self.layers_of(self._gradient)
        self._layer_inputs: list[Singles] = []  # of the latest call of `outputs`
        matrix = np.zeros((1, 1), np.float32)
        is_relu = activation == "relu"
        self._activate = bind(_activate, is_relu, example=(matrix, matrix[0]))
        self._pass_back = bind(_pass_back, is_relu, example=(matrix[0], matrix[0]))

    def layers_of(self, flat: Singles) -> list[Layer]:
        """Cut an array of the shape of `parameters` into views, layer by layer."""
        layers = []
        start = 0
        for inputs, outputs in pairwise(self.widths):
            end_of_weights = start + inputs * outputs
            weights = flat[start:end_of_weights].reshape(inputs, outputs)
            start = end_of_weights + outputs
            layers.append(Layer(weights, flat[end_of_weights:start]))
        return layers

    def randomise(self, rng: np.random.Generator, output_scale: float) -> None:
        """Draw the weights as He does, so that a layer's outputs are as large as its inputs.

        The last layer's weights are then multiplied by `output_scale`.
        """
        for weights, _ in self.layers:
            weights[:] = rng.standard_normal(weights.shape) * np.sqrt(2 / len(weights))
        self.layers[-1].weights[:] *= output_scale

    def outputs(self, inputs: Singles) -> Singles:
        """Return the output for each row of `inputs`."""
        self._layer_inputs = [inputs]
        for weights, biases in self.layers[:-1]:
            inputs = inputs @ weights
            self._activate(inputs, biases)
            self._layer_inputs.append(inputs)
        weights, biases = self.layers[-1]
        outputs: Singles = inputs @ weights[:, 0] + biases
        return outputs

    def gradient(self, output_slopes: Singles) -> Singles:
        """Return the gradient of a loss, in the shape of `parameters`. The next call overwrites it.

        `output_slopes` is the derivative of the loss with respect to each of the latest `outputs`.
        """
        slopes = output_slopes[:, None]  # D
        ones = np.ones(len(slopes), np.float32)  # BLAS sums over the samples faster than NumPy.
        for depth in range(len(self.layers) - 1, -1, -1):
            inputs = self._layer_inputs[depth]
            np.dot(inputs.T, slopes, out=self._gradient_layers[depth].weights)
            np.dot(ones, slopes, out=self._gradient_layers[depth].biases)
            if depth > 0:
                slopes = np.dot(slopes, self.layers[depth].weights.T)
                self._pass_back(slopes.ravel(), inputs.ravel())
        return self._gradient


@vectorised
def _activate(is_relu: bool, values: Singles, biases: Singles) -> None:
    """Add the biases to each row, and apply the activation, in place."""
    for sample in range(values.shape[0]):
        for unit in range(values.shape[1]):
            value = values[sample, unit] + biases[unit]
            values[sample, unit] = max(value, np.float32(0.0)) if is_relu else np.tanh(value)


@vectorised
def _pass_back(is_relu: bool, slopes: Singles, outputs: Singles) -> None:
    """Multiply the slopes by the activation's derivative, in place. Both arrays are flat."""
    for cell in range(len(slopes)):
        output = outputs[cell]
        slopes[cell] *= np.float32(output > 0.0) if is_relu else np.float32(1.0) - output * output
