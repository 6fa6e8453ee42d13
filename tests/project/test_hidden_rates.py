"""Under the forecast "unknown", the classes' true rates reach no policy, observation or reward.

Each test plays the same requests on two problems that differ only in how their total rate is
divided among the classes.
"""

import numpy as np
import pytest
from helpers import InPython, booking_problem, holding_problem, rest, small_problem, twins

import rm_gym
from rm_gym.baselines.table import baselines_for

PROBLEMS = {
    "textbook": small_problem(),
    "periods": small_problem("periods"),
    "bookings": booking_problem(seed=1),
    "hidden durations": holding_problem("time-varying"),
    "known durations": holding_problem(known=True, price_cv=0.3),
}


class Planner:
    def reset(self, problem, rng):
        self.shares = rm_gym.solve_fluid(problem).allocation / problem.rates
        self.rng = rng

    def accept(self, time, customer_class, remaining):
        return self.rng.random() < self.shares[customer_class]


def by_the_plan(now):
    return now.coin < now.solve().share and now.demand[now.customer_class] > 0.5


def by_the_observation(observations):
    return (observations.sum(axis=1) * 1000).astype(int) % 2


OWN_POLICIES = {
    "object": Planner(),
    "now": InPython(by_the_plan),
    "features": rm_gym.BatchPolicy(by_the_observation, "features"),
    "portable": rm_gym.BatchPolicy(by_the_observation, "portable-v2"),
}


def policies_that_differ(problem, policies, forecast):
    """The names of the policies that earn otherwise on one twin than on the other."""
    first, second = twins(problem)
    arrivals = rm_gym.sample_arrivals(first, 12)
    one, other = (
        rm_gym.evaluate(twin, policies, arrivals=arrivals, forecast=forecast).revenue
        for twin in (first, second)
    )
    return {name for name in policies if one[name].tolist() != other[name].tolist()}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_true_rates_change_no_decision_of_any_policy(kind):
    problem = PROBLEMS[kind]
    # exact-dp refuses rates that are uncertain, and ppo fits none of these problems.
    names = [name for name in baselines_for(problem).builders if name not in ("exact-dp", "ppo")]
    policies = {name: name for name in names} | OWN_POLICIES
    assert policies_that_differ(problem, policies, "unknown") == set()
    assert policies_that_differ(problem, OWN_POLICIES, None) >= {"now", "portable"}


def episode_and_branch(problem, arrivals, **options):
    """All that an env shows in an episode, and all that a branch from its third step shows."""
    env = rm_gym.NetworkRMEnv(problem, arrivals=arrivals, forecast="unknown", **options)
    steps = [env.reset(seed=0), env.step(1), env.step(1)]
    branch = env.branch(seed=1)
    return steps, rest(env, 1), rest(branch, 1), branch.reset(seed=2), env.observation_space


@pytest.mark.parametrize(
    ("observation", "reward"), [("features", "regret"), ("portable-v2", "advantage")]
)
@pytest.mark.parametrize("kind", ["periods", "bookings", "hidden durations"])
def test_the_true_rates_change_nothing_that_an_env_or_its_branch_shows(kind, observation, reward):
    first, second = twins(PROBLEMS[kind])
    arrivals = rm_gym.sample_arrivals(first, 1)
    options = {"observation": observation, "reward": reward}
    np.testing.assert_equal(
        episode_and_branch(first, arrivals, **options),
        episode_and_branch(second, arrivals, **options),
    )
