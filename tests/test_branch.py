"""Branches have the right law given the past."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from helpers import (
    BUILT_IN_DEMANDS,
    EXAMPLES,
    booking_problem,
    holding_problem,
    one_leg,
    run_python,
    small_problem,
)
from scipy import stats

import rm_gym
from rm_gym import Cancellations, Holding, InputError, NetworkRMEnv, Renewal, Uncertain


def started(problem, steps, seed=0, action=1, **options):
    env = NetworkRMEnv(problem, **options)
    infos = [env.reset(seed=seed)[1], *(env.step(action)[4] for _ in range(steps))]
    return env, infos


def rest(env, action=0):
    steps = [env.step(action)]
    while not steps[-1][2]:
        steps.append(env.step(action))
    return steps


def futures(env, count=1500):
    """The infos of each branch, when it rejects everyone."""
    return [[step[4] for step in rest(env.branch(seed))] for seed in range(count)]


@pytest.mark.parametrize(
    "problem",
    [
        *map(small_problem, BUILT_IN_DEMANDS),
        booking_problem(),
        holding_problem(price_cv=0.3),
        holding_problem(known=True),
    ],
)
def test_a_branch_is_in_the_same_state_and_leaves_the_original_alone(problem):
    (env, infos), true = started(problem, 6), rest(started(problem, 6)[0], 1)
    branches = [env.branch(seed) for seed in (1, 1, 2)]
    assert {branch.action_masks()[1] for branch in branches} == {env.action_masks()[1]}
    agent = rm_gym.as_agent("fcfs", branches[0])
    assert agent.act(None, infos[-1]) == env.action_masks()[1]
    first, again, second = (rest(branch, 1) for branch in branches)
    np.testing.assert_equal(first, again)
    np.testing.assert_equal(rest(env, 1), true)
    assert len({str([step[4]["time"] for step in one]) for one in (first, second, true)}) == 3
    assert first[-1][4]["regret"] >= -1e-9
    assert first[0][4]["time"] > infos[-1]["time"]
    with pytest.raises(ResetNeeded):
        env.branch()


@pytest.mark.parametrize("problem", [small_problem(), booking_problem()])
def test_a_branchs_regret_reward_sums_to_its_regret(problem):
    steps = rest(started(problem, 0, reward="regret")[0].branch(5), 1)
    assert sum(step[1] for step in steps) == pytest.approx(-steps[-1][4]["regret"])


@pytest.mark.parametrize(("cv", "class_cv"), [(0.6, 0), (0, 0.6), (0.5, 0.4)])
def test_the_volume_is_drawn_from_its_posterior(cv, class_cv):
    env, infos = started(one_leg([1, 1], [8, 8], 1, demand=Uncertain(cv, class_cv)), 7, 0)
    now, counts = infos[-1]["time"], np.bincount([one["class"] for one in infos], minlength=2)
    rng, size = np.random.default_rng(0), 400_000  # The prior, weighted by the likelihood.
    shared, own = (
        rng.gamma(c**-2, c**2, shape) if c else np.ones(shape)
        for c, shape in ((cv, (size, 1)), (class_cv, (size, 2)))
    )
    weights = stats.poisson.pmf(counts, 8 * now * shared * own).prod(axis=1)
    to_come = 8 * (1 - now) * (shared * own).sum(axis=1)
    mean = np.average(to_come, weights=weights)
    if not class_cv:
        assert mean == pytest.approx(16 * (1 - now) * (cv**-2 + 8) / (cv**-2 + 16 * now), rel=0.01)
    lengths = np.array([len(one) - 1 for one in futures(env)])
    assert lengths.mean() == pytest.approx(mean, abs=4 * stats.sem(lengths))
    assert lengths.var() == pytest.approx(mean + np.cov(to_come, aweights=weights), rel=0.15)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("gamma", stats.gamma(4, scale=0.1 / 4)),
        ("lognormal", stats.lognorm(np.log(1.25) ** 0.5, scale=0.1 / 1.25**0.5)),
    ],
)
def test_a_renewal_gap_keeps_its_age(distribution, law):
    env, infos = started(one_leg([1, 1], [10, 25], 1, demand=Renewal(0.5, distribution)), 9, 1)
    while infos[-1]["class"] == 0 or infos[-2]["class"] == 0:
        infos.append(env.step(0)[4])
    latest = max(one["time"] for one in infos if one["class"] == 0)
    gaps = [
        next((one["time"] for one in future if one["class"] == 0), 1) - latest
        for future in futures(env, 600)
    ]
    assert stats.kstest(law.sf(gaps) / law.sf(infos[-1]["time"] - latest), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    "leaving",
    [
        {"cancellations": Cancellations(1.5, 0.2)},
        {"holding": Holding(0.7, 0.5)},
        {"holding": Holding(0.7, 1)},
    ],
)
def test_a_sale_on_hand_leaves_with_the_chance_that_its_age_gives(leaving):
    problem = one_leg([1], [10], 5, **leaving)
    for seed in range(20):
        env, infos = started(problem, 1, seed)
        infos += [env.step(0)[4] for _ in range(2)]
        if infos[-1]["booked"][0]:
            break
    sold, now = infos[0]["time"], infos[-1]["time"]
    chance = 0.8 * np.exp(-1.5 * (1 - now))
    if problem.holding:
        law = stats.gamma(problem.holding.cv**-2, scale=0.7 * problem.holding.cv**2)
        chance = law.sf(1 - sold) / law.sf(now - sold)
    assert np.mean([one[-1]["booked"][0] for one in futures(env)]) == pytest.approx(
        chance, abs=0.04
    )


def test_a_future_that_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="own demand model"):
        started(small_problem("own"), 1)[0].branch()
    with pytest.raises(InputError, match="Recorded arrivals"):
        started("two-class", 1, arrivals=[([0.1, 0.2], [0, 1])])[0].branch()


def test_an_env_of_many_problems_branches_and_names_the_one_that_it_played():
    config = {"problem": ["two-class", "single-leg"], "observation": "portable"}
    env, _ = started(config, 3)
    assert env.branch().problem == env.problem
    assert config["problem"][rest(env)[-1][4]["problem"]] == env.problem.name


def test_the_rollout_example_beats_the_rule_that_it_follows():
    rollout, plain = (
        float(line.split()[-1].replace(",", ""))
        for line in run_python("", EXAMPLES / "rollout.py").splitlines()
    )
    assert rollout > 1.2 * plain


def test_branches_step_in_threads_as_they_do_in_turn():
    env, _ = started("hotel", 5, observation="portable")

    def seen(seed):
        return [step[0] for step in rest(env.branch(seed), 1)]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(seen, range(8)))
    for seed, observations in enumerate(together):
        np.testing.assert_allclose(observations, seen(seed), atol=1e-4)
