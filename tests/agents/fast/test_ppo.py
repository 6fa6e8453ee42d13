import numpy as np
import pytest
import torch

import rm_gym
from rm_gym.agents.fast.hyperparameters import PPOHyperparameters
from rm_gym.agents.fast.network import Network
from rm_gym.agents.fast.ppo import PPO, Rollout
from rm_gym.agents.reward_scales import RewardScales


def new_ppo(envs=2, **settings):
    envs = rm_gym.NetworkRMVectorEnv(envs, "two-class", autoreset_mode="SameStep")
    networks = Network([4, 1], "relu"), Network([4, 1], "relu")
    return PPO(envs, RewardScales(envs, 1.0), *networks, PPOHyperparameters(**settings))


def test_the_slopes_are_torchs_gradient_of_the_papers_loss():
    rng = np.random.default_rng(0)
    logits, advantages = rng.standard_normal((2, 200), np.float32)
    accepted = rng.random(200) < 0.5
    old_chances = rng.uniform(0.2, 0.8, 200).astype(np.float32)
    z = torch.tensor(logits, requires_grad=True)
    policy = torch.distributions.Bernoulli(logits=z)
    ratios = policy.log_prob(torch.tensor(accepted).float()).exp() / torch.tensor(old_chances)
    gains = torch.tensor(advantages)
    clipped = torch.min(ratios * gains, ratios.clamp(0.7, 1.3) * gains)
    (-clipped - 0.1 * policy.entropy()).sum().backward()
    ppo = new_ppo(clip_range=0.3, ent_coef=0.1)
    slopes = ppo._policy_loss_slopes(logits, accepted, old_chances, advantages)
    np.testing.assert_allclose(slopes, z.grad, atol=1e-5)


def test_advantages_worked_by_hand_stop_at_the_end_of_an_episode():
    rewards = np.array([[1], [2], [3]], np.float32)
    rollout = Rollout(None, None, None, None, rewards, np.array([[False], [True], [False]]))
    values = np.array([[4], [6], [10], [20]], np.float32)
    # The δ are 1 + 3 - 4 = 0, 2 - 6 = -4 and 3 + 10 - 10 = 3.
    advantages = new_ppo(gamma=0.5, gae_lambda=0.5)._advantages(rollout, values)
    assert advantages.ravel().tolist() == [0 + 0.25 * -4, -4, 3]


def test_the_envs_start_spread_over_the_horizon():
    ppo = new_ppo(envs=256)
    ppo.start(np.random.default_rng(0), stagger_steps=90)
    times = ppo.envs.step(np.zeros(256, int))[4]["time"]
    assert np.quantile(times, [0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.5, 0.75], abs=0.12)


def test_a_few_envs_start_spread_over_the_horizon_too():
    ppo = new_ppo(envs=4)
    times = []
    for seed in range(20):
        ppo.start(np.random.default_rng(seed), stagger_steps=88)  # An episode has 90 requests.
        times.append(ppo.envs.step(np.zeros(4, int))[4]["time"])
    assert np.mean(times, axis=0) == pytest.approx([0.75, 0.5, 0.25, 0.0], abs=0.1)
