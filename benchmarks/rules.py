"""Time users' compiled rules beside `bayes`, and the check of each against Python.

Run `python benchmarks/rules.py`.
"""

import math
import time
from typing import Any

import numpy as np
from speed import evaluating, one_core, race

import rm_gym
from rm_gym.support.sheets import Sheet


@rm_gym.rule
def re_solving(now: rm_gym.Situation) -> bool:
    return now.solve().share >= 0.5


def safety_stock(load: float, price: float) -> float:
    return load * math.exp(-price / 200) + math.sqrt(load)


@rm_gym.rule
def with_arithmetic(now: rm_gym.Situation) -> bool:
    for resource in range(len(now.remaining)):
        kept = safety_stock(100 * (1 - now.time) ** 2, now.price) / (resource + 2)
        if now.use[resource] > 0 and int(now.remaining[resource]) - 1 < kept:
            return False
    return True


@rm_gym.rule(prepare=lambda problem: np.outer(problem.prices, np.linspace(1.2, 0, 50)))
def by_table(now: rm_gym.Situation) -> Any:
    return now.price >= now.data[now.customer_class, min(int(now.time * 50), 49)]


def seconds_of_check(problem: rm_gym.Problem, rule: rm_gym.Rule, episodes: int) -> float:
    """Return how much longer a call on new episodes takes than the same call repeated."""
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        rm_gym.evaluate(problem, [rule], episodes, seed=1)
        seconds.append(time.perf_counter() - start)
    return seconds[0] - seconds[1]


def main() -> None:
    rows = []
    for name, scale in (("reiman-wang", 1), ("reiman-wang", 1024), ("busy-hotel", 1)):
        problem = rm_gym.load_problem(name).scaled(scale)
        episodes = round(6e5 / problem.rates.sum())
        for rule in (re_solving, with_arithmetic, by_table):
            with one_core():
                ours, bayes = race(*(evaluating(problem, one, episodes) for one in (rule, "bayes")))
                check = seconds_of_check(problem, rule, min(episodes, 20))
            rows.append(
                [f"{name}, k = {scale}", rule.__name__, f"{ours / bayes:.2f}", f"{check:.2f}"]
            )
    headers = ["problem", "rule", "time over bayes's", "check, s"]
    print(Sheet(headers, rows, text_columns=2).markdown())


if __name__ == "__main__":
    main()
