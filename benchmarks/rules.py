"""Time users' compiled rules beside `bayes`, and the check of each against Python.

Run `python benchmarks/rules.py`. The three rules stand for three styles: one re-solves the LP, one
does arithmetic in a loop, and one looks up a table. Before rm-gym trusts a compiled rule, it checks
that the rule decides as it does in Python, and the last column gives the time of that check.
"""

import math
import time
from typing import Any

import numpy as np
from speed import evaluating, one_core, race

import rm_gym
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet

REQUESTS_PER_ROUND = 6e5
MOST_EPISODES_IN_CHECK = 20
TIME_STEPS = 50  # in the table of `by_table`


@rm_gym.rule
def re_solving(now: rm_gym.Situation) -> bool:
    """Accept if the re-solved LP serves at least half of such requests, as `bayes` does."""
    return now.solve().share >= 0.5


def safety_stock(load: float, price: float) -> float:
    """Return the units to keep from a request. The formula is only there to be timed."""
    return load * math.exp(-price / 200) + math.sqrt(load)


@rm_gym.rule
def with_arithmetic(now: rm_gym.Situation) -> bool:
    """Accept unless that takes some resource below its safety stock."""
    for resource in range(len(now.remaining)):
        kept = safety_stock(100 * (1 - now.time) ** 2, now.price) / (resource + 2)
        if now.use[resource] > 0 and int(now.remaining[resource]) - 1 < kept:
            return False
    return True


def falling_prices(problem: rm_gym.Problem) -> Floats:
    """Return the lowest price to accept, as [class, time step]. It falls to 0 by the end."""
    return np.outer(problem.prices, np.linspace(1.2, 0, TIME_STEPS))


@rm_gym.rule(prepare=falling_prices)
def by_table(now: rm_gym.Situation) -> Any:
    """Accept if the price reaches the table's entry for the class and the time."""
    step = min(int(now.time * TIME_STEPS), TIME_STEPS - 1)
    return now.price >= now.data[now.customer_class, step]


def seconds_of_check(problem: rm_gym.Problem, rule: rm_gym.Rule, episodes: int) -> float:
    """Return how much longer a first call takes than its repeat, which skips the check."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        rm_gym.evaluate(problem, [rule], episodes, seed=1)
        seconds.append(time.perf_counter() - start)
    with_check, without_check = seconds
    return with_check - without_check


def main() -> None:
    rows = []
    for name, scale in (("reiman-wang", 1), ("reiman-wang", 1024), ("busy-hotel", 1)):
        problem = rm_gym.load_problem(name).scaled(scale)
        label = f"{name}, k = {scale}"
        episodes = round(REQUESTS_PER_ROUND / problem.rates.sum())
        for rule in (re_solving, with_arithmetic, by_table):
            with one_core():
                rule_time, bayes_time = race(
                    evaluating(problem, rule, episodes), evaluating(problem, "bayes", episodes)
                )
                check = seconds_of_check(problem, rule, min(episodes, MOST_EPISODES_IN_CHECK))
            rows.append([label, rule.__name__, f"{rule_time / bayes_time:.2f}", f"{check:.2f}"])
    headers = ["problem", "rule", "time over bayes's", "check, s"]
    print(Sheet(headers, rows, text_columns=2).markdown())


if __name__ == "__main__":
    main()
