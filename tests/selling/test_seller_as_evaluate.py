"""A seller that is fed the episodes of its seed decides, and earns, as in `evaluate`."""

import copy

import numpy as np
import pytest
from feeding import Customers, arrivals_of, at_a_seller, in_evaluate
from helpers import EXAMPLES, FIXTURES, Coin, booking_problem, holding_problem, small_problem
from sb3_contrib import RecurrentPPO
from sb3_models import PROBLEM, trained
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import rm_gym
from rm_gym.baselines.table import baselines_for

KINDS = {
    "textbook": small_problem(seed=1),
    "bookings": booking_problem(seed=1),
    "hidden": holding_problem(),
    "known": holding_problem(known=True, price_cv=0.3),
}
# Requests come at the ends of 30 periods, even at time 1, and stays end just as others come.
IN_PERIODS = holding_problem("periods").replace(holding=rm_gym.Holding(0.1, cv=0))
VARIANTS = {
    **KINDS,
    "periods": small_problem("periods"),
    "own demand": small_problem("own"),
    "own prices": booking_problem(["prices"]),
    "volume": booking_problem(["volume"]),
    "no-shows in periods": booking_problem(["cancellations"], demand="periods"),
    "hidden, own prices": holding_problem("uncertain", price_cv=0.3),
    "hidden, in periods": IN_PERIODS,
    "known, in periods": IN_PERIODS.replace(holding=rm_gym.Holding(0.1, cv=0, known=True)),
}
# `ppo` plays only one network, and `exact-dp` only what is a small Markov chain.
SPECIAL_PROBLEMS = {
    ("textbook", "ppo"): "reiman-wang",
    ("hidden", "exact-dp"): "servers",
}
BASELINES = [
    (kind, name)
    for kind, problem in KINDS.items()
    for name in baselines_for(problem).builders
    if name not in ("ppo", "exact-dp")
]


@pytest.mark.parametrize(
    ("kind", "name"), [*BASELINES, ("textbook", "exact-dp"), *SPECIAL_PROBLEMS]
)
def test_every_baseline_on_every_kind_even_if_it_is_copied(kind, name):
    problem = SPECIAL_PROBLEMS.get((kind, name), KINDS[kind])
    ours = at_a_seller(name, problem, 5, episodes=4, midway=copy.deepcopy)
    assert ours == in_evaluate(name, problem, 5, episodes=4)


class Witness:
    """Accepts at random, and writes down all that it is shown."""

    def __init__(self):
        self.seen = []

    def accept(self, now):
        numbers = [now.time, now.customer_class, now.price, now.duration, now.coin]
        self.seen.append(
            np.hstack([numbers, now.remaining, now.booked, now.capacity, now.seen]).tolist()
        )
        return now.coin < 0.8


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_policy_sees_the_very_same_numbers(variant):
    witnesses = Witness(), Witness()
    ours = at_a_seller(witnesses[0], VARIANTS[variant], 2, episodes=20)
    assert ours == in_evaluate(witnesses[1], VARIANTS[variant], 2, episodes=20)
    assert witnesses[0].seen == witnesses[1].seen
    if "periods" in variant:
        assert 1.0 in [time for time, *_ in witnesses[0].seen]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("observation", ["features", "portable-v2"])
def test_a_batch_function_gets_the_very_same_observations(kind, observation):
    def observed_by(play):
        seen = []

        def act(observations):
            seen.extend(observations.tolist())
            return (1000 * observations.sum(axis=1)).astype(int) % 4 > 0

        return play(rm_gym.BatchPolicy(act, observation), KINDS[kind], 3), seen

    ours = observed_by(at_a_seller)
    assert ours == observed_by(in_evaluate)
    assert len(ours[1]) > 5


@rm_gym.rule(memory=1)
def two_in_three(now):
    now.memory[0] += 1
    return now.memory[0] % 3 > 0 and now.coin < 0.9


@pytest.mark.parametrize(
    ("policy", "problem"),
    [
        (two_in_three, "two-class"),
        (Coin, KINDS["bookings"]),
        (f"{EXAMPLES}/cautious.py:Cautious", "two-class"),
        (lambda observations: observations[:, 0] > observations[:, 1], "two-class"),
        (rm_gym.BatchPolicy(lambda seen: seen["class"] == 0, "dict"), "two-class"),
        (FIXTURES / "format-1" / "agent", "two-class"),
    ],
    ids=["rule", "class", "file", "function", "dict", "folder"],
)
def test_each_form_of_policy(policy, problem):
    assert at_a_seller(policy, problem, 7, episodes=3) == in_evaluate(
        policy, problem, 7, episodes=3
    )


@pytest.mark.parametrize(
    "arguments",
    [
        (lambda envs: VecNormalize(VecFrameStack(envs, 2)),),
        (lambda envs: envs, RecurrentPPO, "MlpLstmPolicy"),
    ],
    ids=["stacked and normalised", "recurrent"],
)
def test_a_live_model_with_a_memory_even_if_it_is_copied(arguments, duplicate):
    model = trained(*arguments)
    ours = at_a_seller(model, PROBLEM, 3, episodes=3, midway=duplicate)
    assert ours == in_evaluate(model, PROBLEM, 3, episodes=3)


@pytest.mark.parametrize(
    ("problem", "belief"),
    [
        (KINDS["textbook"], {"forecast": KINDS["textbook"].with_demand_scaled(2)}),
        (KINDS["textbook"], {"forecast_scale": 2}),
        (KINDS["textbook"], {"forecast": "unknown"}),
        (KINDS["bookings"], {"forecast": KINDS["bookings"].replace(cancellations=None)}),
        (KINDS["bookings"].replace(cancellations=None), {"forecast": KINDS["bookings"]}),
        (KINDS["hidden"], {"forecast": KINDS["hidden"].replace(holding=rm_gym.Holding(0.9))}),
    ],
)
def test_scale_and_forecast(problem, belief):
    options = {"episodes": 3, "scale": 8, **belief}
    ours = at_a_seller("t2", problem, **options)
    assert ours == in_evaluate("t2", problem, **options)
    assert ours != in_evaluate("t2", problem, episodes=3, scale=8)


@pytest.mark.parametrize("kind", KINDS)
def test_many_sales_on_hand(kind):
    options = {"episodes": 2, "scale": 40}
    assert at_a_seller("general", KINDS[kind], **options) == in_evaluate(
        "general", KINDS[kind], **options
    )


def test_letting_time_pass_changes_no_decision():
    problem = KINDS["known"].scaled(4)
    seller = rm_gym.Seller("lookahead", problem)
    customers = Customers(arrivals_of(problem))
    for arguments, _ in customers.arrivals:
        seller.advance((seller.time + arguments["time"]) / 2)
        customers.visit(seller, 1)
    assert [customers.finish(seller)] == in_evaluate("lookahead", problem)
