"""The step that follows a gradient g: Muon for the hidden layers' weights, and Adam for the rest.

Both keep a running mean m of g. Adam, by Kingma and Ba, divides each entry of m by the root of a
running mean of g². Muon, by Jordan and others, instead takes a layer's m as a matrix, and sets all
its singular values to about 1. A direction in which the gradient is small but steady then moves as
fast as the largest does, which helps it to learn about rare classes of customer.

"fast-ppo" needs fewer steps with Muon than with Adam alone, which is why it has an optimiser of its
own.
"""

import math

import numpy as np

from rm_gym.agents.fast.network import Network
from rm_gym.support.arrays import Singles

_MEAN_DECAY = 0.8  # Adam's β₁. It is low, since the policy changes the data as it learns.
_MEAN_SQUARE_DECAY = 0.999  # Adam's β₂
_EPSILON = 1e-8
_MUON_STEP = 0.3  # This is the root mean square of Muon's step, before the learning rate.
# Each round maps a singular value s to a s + b s³ + c s⁵, which takes small ones quickly towards 1.
_ROUNDS = 3
_A, _B, _C = 3.4445, -4.775, 2.0315


class Optimiser:
    """Moves the parameters of one network. Its three arrays are all of its state.

    Attributes:
        mean: The running mean of the gradient.
        mean_square: The running mean of its square.
        count: The number of steps so far, as an array without axes.
    """

    def __init__(self, network: Network, max_grad_norm: float) -> None:
        self.mean = np.zeros_like(network.parameters)
        self.mean_square = np.zeros_like(network.parameters)
        self.count = np.zeros((), np.int64)
        self._parameters = network.parameters
        self._max_grad_norm = max_grad_norm
        self._direction = np.zeros_like(network.parameters)
        self._hidden_means = network.layers_of(self.mean)[:-1]
        self._hidden_directions = network.layers_of(self._direction)[:-1]

    def step(self, gradient: Singles, learning_rate: float) -> None:
        """Move the parameters against the gradient."""
        norm = math.sqrt(gradient @ gradient)
        if norm > self._max_grad_norm:
            gradient = gradient * np.float32(self._max_grad_norm / norm)
        self.count += 1
        self.mean += (1 - _MEAN_DECAY) * (gradient - self.mean)
        self.mean_square += (1 - _MEAN_SQUARE_DECAY) * (gradient * gradient - self.mean_square)

        # Both means start at 0, and these divisions make up for that.
        count = int(self.count)
        mean = self.mean / (1 - _MEAN_DECAY**count)
        mean_square = self.mean_square / (1 - _MEAN_SQUARE_DECAY**count)
        self._direction[:] = mean / (np.sqrt(mean_square) + _EPSILON)  # This is Adam's direction.

        # Muon's direction replaces it for the hidden weights. The entries of an orthogonal matrix
        # have a root mean square of 1 / sqrt(its longer side), which `size` makes up for.
        for direction, layer_mean in zip(self._hidden_directions, self._hidden_means, strict=True):
            size = _MUON_STEP * math.sqrt(max(direction.weights.shape))
            direction.weights[:] = size * orthogonalised(layer_mean.weights)
        self._parameters -= learning_rate * self._direction


def orthogonalised(matrix: Singles) -> Singles:
    """Return the matrix with its singular values moved near 1, by the Newton-Schulz iteration.

    A singular value decomposition would be exact, but is slower, and nothing here needs that.
    """
    if matrix.shape[0] > matrix.shape[1]:  # The products below are then the smaller ones.
        return orthogonalised(matrix.T).T
    result: Singles = np.ascontiguousarray(matrix)
    result = result / np.float32(math.sqrt(np.vdot(result, result)) + 1e-12)
    for _ in range(_ROUNDS):
        square = result.dot(result.T)  # On small matrices, `dot` is quicker than `@`.
        result = _A * result + (_B * square + _C * square.dot(square)).dot(result)
    return result
