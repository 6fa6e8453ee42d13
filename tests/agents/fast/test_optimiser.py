import numpy as np
import pytest
import torch

from rm_gym.agents.fast.network import Network
from rm_gym.agents.fast.optimiser import Optimiser, orthogonalised


def test_without_hidden_layers_it_is_torchs_adam_on_a_clipped_gradient():
    network = Network([4, 1], "relu")
    optimiser = Optimiser(network, max_grad_norm=2.0)
    reference = torch.zeros(5, requires_grad=True)
    adam = torch.optim.Adam([reference], lr=0.1, betas=(0.8, 0.999))
    for gradient in np.random.default_rng(0).standard_normal((20, 5), np.float32):
        optimiser.step(gradient, 0.1)
        reference.grad = torch.tensor(gradient)
        torch.nn.utils.clip_grad_norm_([reference], 2.0)
        adam.step()
    np.testing.assert_allclose(network.parameters, reference.detach(), atol=1e-5)


@pytest.mark.parametrize("shape", [(3, 8), (8, 3)])
def test_orthogonalising_keeps_the_directions_and_evens_out_their_sizes(shape):
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    found = left.T @ orthogonalised((left * [20, 5, 1] @ right).astype(np.float32)) @ right.T
    np.testing.assert_allclose(found, np.diag(np.diag(found)), atol=1e-4)
    assert np.diag(found) == pytest.approx(1, abs=0.35)
