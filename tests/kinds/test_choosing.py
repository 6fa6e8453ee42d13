import pytest
from helpers import booking_problem, holding_problem, small_problem

import rm_gym
from rm_gym.baselines.table import BASELINES_BY_KIND
from rm_gym.kinds import kind_of


@pytest.mark.parametrize(
    ("problem", "name"),
    [
        (small_problem(), "textbook"),
        (booking_problem(["prices"]), "bookings"),
        (booking_problem(["volume"]), "bookings"),
        (booking_problem(["cancellations"]), "bookings"),
        (holding_problem(price_cv=0.2), "holding"),
    ],
)
def test_each_problem_has_a_kind_that_the_table_of_baselines_knows(problem, name):
    assert kind_of(problem).name == name
    assert "t2" in BASELINES_BY_KIND[name].builders


def test_a_forecast_with_real_bookings_changes_how_policies_plan_but_not_how_they_are_judged():
    problem = small_problem()
    kind = kind_of(problem, problem.replace(price_cv=0.3))
    assert (kind.name, kind.episode_columns, kind.extra_ranges()) == ("bookings", (), {})


@pytest.mark.parametrize(
    ("problem", "reward", "method"),
    [
        ("two-class", "revenue", "revenue"),
        ("two-class", "regret", "regret"),
        ("two-class", "advantage", "rollouts"),
        ("servers", "advantage", "holding-rollouts"),
        ("overbooking", "advantage", "table-margin"),
        ("uncertain-demand", "advantage", "scaled-regret"),
    ],
)
def test_an_env_names_the_method_of_its_reward(problem, reward, method):
    options = {"observation": "portable-v2", "reward": reward}
    assert rm_gym.NetworkRMEnv(problem, **options).unwrapped.reward_method == method
    assert rm_gym.NetworkRMVectorEnv(2, problem, **options).call("reward_method") == (method,) * 2
