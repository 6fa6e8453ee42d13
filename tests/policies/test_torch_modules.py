import numpy as np
import pytest
import torch
from helpers import one_leg
from sb3_models import revenue_of

import rm_gym
from rm_gym import InputError


class Counting(torch.nn.Module):
    """It has dropout, and statistics that it updates in any mode."""

    def __init__(self, width):
        super().__init__()
        self.register_buffer("seen", torch.zeros(()))
        self.net = torch.nn.Sequential(torch.nn.Dropout(0.5), torch.nn.Linear(width, 2))

    def forward(self, observations):
        self.seen += 1
        return self.net(torch.as_tensor(observations)).argmax(1)

    def accept_all(self, observations):
        assert not self.training
        return self(observations)


@pytest.mark.parametrize("as_policy", [lambda net: net, lambda net: net.accept_all])
def test_a_module_is_played_in_eval_mode_and_left_as_it_was(as_policy):
    torch.manual_seed(3)
    net = Counting(4)
    first, second = (rm_gym.evaluate("two-class", {"m": as_policy(net)}, 9) for _ in range(2))
    assert first.summary() == second.summary()
    assert (net.training, net.net[0].training, net.seen.item()) == (True, True, 0)


def test_a_width_that_fits_two_observations_is_noted():
    problem = one_leg(np.arange(28) + 1, np.ones(28), 5)
    (note,) = rm_gym.evaluate(problem, {"m": Counting(30)}, 2).notes
    assert "'portable' as well as 'flat'" in note


@pytest.mark.parametrize("outputs", [1, 2])
def test_a_bare_torch_module_plays(outputs):
    linear = torch.nn.Linear(8, outputs, bias=False)
    with torch.no_grad():
        linear.weight.zero_()
        linear.weight[-1, :3] = torch.tensor([1.0, 0, -1])
    module = torch.nn.Sequential(torch.nn.Dropout(0.9), linear)
    assert revenue_of(module) == revenue_of(lambda seen: seen[:, 0] > seen[:, 2])
    assert revenue_of(rm_gym.BatchPolicy(module, "flat")) == revenue_of(module)
    with pytest.raises(InputError, match="takes no 'features'"):
        revenue_of(rm_gym.BatchPolicy(module, "features"))
    assert module.training
    with pytest.raises(InputError, match="BatchPolicy"):
        revenue_of(torch.nn.Linear(3, 2))
