"""Barely trained Stable-Baselines3 models of one small problem, and what they earn."""

import io

import torch
from helpers import small_problem
from stable_baselines3 import PPO

import rm_gym
from rm_gym.agents import NetworkRMVecEnv

PROBLEM = small_problem()


def trained(wrap, algorithm=PPO, network="MlpPolicy", **options):
    envs = wrap(NetworkRMVecEnv(PROBLEM, 4, **options))
    model = algorithm(network, envs, n_steps=16, batch_size=64, n_epochs=1, seed=0).learn(64)
    with torch.no_grad():  # Large weights make the decisions depend on every input.
        for parameter in model.policy.parameters():
            parameter.normal_(0, 0.5)
    return model


def reloaded(model):
    model.save(file := io.BytesIO())
    file.seek(0)
    return type(model).load(file)


def revenue_of(policy):
    return rm_gym.evaluate(PROBLEM, {"it": policy}, 8, seed=3).revenue["it"].tolist()
