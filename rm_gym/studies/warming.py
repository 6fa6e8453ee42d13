"""Compiling ahead of time, for container images and clusters."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from rm_gym.env.single import NetworkRMEnv
from rm_gym.env.vector import NetworkRMVectorEnv
from rm_gym.evaluation.evaluate import evaluate
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.problem import Problem
from rm_gym.policies.agent import as_agent
from rm_gym.support.terminal import say


def compile_for(problem: Problem, policies: Iterable[str]) -> None:
    """Fill the cache with all that evaluating these policies, a report and the envs will need."""
    steps: dict[str, Callable[[], object]] = {
        policy: partial(_play, problem, policy) for policy in policies
    }
    steps["the report"] = lambda: evaluate(problem, ["fcfs"], 1).breakdown()
    for reward in ("revenue", "regret"):
        steps[f"the envs, rewarding {reward}"] = partial(_step, problem, reward)
    for number, (label, step) in enumerate(steps.items(), 1):
        say(f"{number} of {len(steps)}: {label}")
        step()


def _play(problem: Problem, policy: str) -> None:
    evaluate(problem, [policy], 1)
    env = NetworkRMEnv(problem)
    as_agent(policy, env).act(*env.reset(seed=0))


def _step(problem: Problem, reward: str) -> None:
    env, envs = NetworkRMEnv(problem, reward=reward), NetworkRMVectorEnv(1, problem, reward=reward)
    env.reset(seed=0), envs.reset(seed=0)
    if isinstance(problem.demand, BuiltInDemand):  # A user's own demand model cannot be branched.
        branch = env.branch(seed=0)
        while not branch.step(1)[2]:  # Its last step solves hindsight, with a kernel of its own.
            pass
    env.step(1), envs.step(np.ones(1, int))
