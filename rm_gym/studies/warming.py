"""Compiling ahead of time, for container images and clusters.

A kernel is compiled and cached when it is first called. So this file fills the cache by doing a
little of everything: an episode of each policy, a breakdown for a report, and steps of the envs.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from rm_gym.env.setup import RewardName
from rm_gym.env.single import NetworkRMEnv
from rm_gym.env.vector import NetworkRMVectorEnv
from rm_gym.evaluation.evaluate import evaluate
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.problem import Problem
from rm_gym.policies.agent import as_agent
from rm_gym.support.terminal import say

_COMPILED_REWARDS: tuple[RewardName, ...] = ("revenue", "regret")
_ACCEPT = 1


def compile_for(problem: Problem, policies: Iterable[str]) -> None:
    """Fill the cache with all that evaluating these policies, a report and the envs will need."""
    stages: dict[str, Callable[[], None]] = {}
    for policy in policies:
        stages[policy] = partial(_compile_policy, problem, policy)
    stages["the report"] = partial(_compile_report, problem)
    for reward in _COMPILED_REWARDS:
        stages[f"the envs, rewarding {reward}"] = partial(_compile_envs, problem, reward)

    for number, (label, run_stage) in enumerate(stages.items(), start=1):
        say(f"{number} of {len(stages)}: {label}")
        run_stage()


def _compile_policy(problem: Problem, policy: str) -> None:
    """Use a policy in both of its ways: in an evaluation, and as an agent in an env."""
    evaluate(problem, [policy], episodes=1)
    env = NetworkRMEnv(problem)
    agent = as_agent(policy, env)
    observation, info = env.reset(seed=0)
    agent.act(observation, info)


def _compile_report(problem: Problem) -> None:
    """Replay one episode for its losses and its acceptances, as a report does."""
    result = evaluate(problem, ["fcfs"], episodes=1)
    result.breakdown()
    result.acceptance("fcfs", 0)


def _compile_envs(problem: Problem, reward: RewardName) -> None:
    """Reset and step the single env, a branch of it, and the vector env."""
    env = NetworkRMEnv(problem, reward=reward)
    vector_env = NetworkRMVectorEnv(1, problem, reward=reward)
    env.reset(seed=0)
    vector_env.reset(seed=0)
    if isinstance(problem.demand, BuiltInDemand):  # A user's own demand model cannot be branched.
        branch = env.branch(seed=0)
        # The branch is played to its end, since its last step solves hindsight with its own kernel.
        terminated = False
        while not terminated:
            _, _, terminated, _, _ = branch.step(_ACCEPT)
    env.step(_ACCEPT)
    vector_env.step(np.full(1, _ACCEPT))
