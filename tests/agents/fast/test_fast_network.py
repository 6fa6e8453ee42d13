import numpy as np
import pytest

from rm_gym.agents.fast.network import Network


def outputs_by_hand(network, parameters, inputs):
    """The same perceptron in float64, without its kernels."""
    *hidden, last = network.layers_of(parameters)
    for weights, biases in hidden:
        inputs = inputs @ weights + biases
        inputs = np.maximum(inputs, 0) if network.activation == "relu" else np.tanh(inputs)
    return (inputs @ last.weights + last.biases).ravel()


@pytest.mark.parametrize("activation", ["relu", "tanh"])
@pytest.mark.parametrize("widths", [[3, 1], [5, 7, 1], [4, 33, 6, 1]])
def test_the_gradient_is_that_of_finite_differences(widths, activation):
    rng = np.random.default_rng(0)
    network = Network(widths, activation)
    network.parameters[:] = rng.normal(0, 0.5, len(network.parameters))
    inputs = rng.standard_normal((9, widths[0]), np.float32)
    slopes = rng.standard_normal(9, np.float32)
    exact = network.parameters.astype(np.float64)
    outputs = outputs_by_hand(network, exact, inputs)
    np.testing.assert_allclose(network.outputs(inputs), outputs, atol=1e-5)
    nudged = [outputs_by_hand(network, exact + 1e-7 * one, inputs) for one in np.eye(len(exact))]
    expected = (np.array(nudged) - outputs) @ slopes / 1e-7
    np.testing.assert_allclose(network.gradient(slopes), expected, atol=2e-4)
