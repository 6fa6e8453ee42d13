"""A branch shares the past and leaves its env alone. test_futures.py tests its law."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from helpers import (
    BUILT_IN_DEMANDS,
    EXAMPLES,
    booking_problem,
    holding_problem,
    rest,
    run_python,
    small_problem,
    started,
)

import rm_gym
from rm_gym import InputError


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
