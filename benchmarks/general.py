"""The agent `general` beside the strongest rules, on problems that it was not trained on.

Run `python benchmarks/general.py`. The first table gives the agent's regret over that of the best
rule on each problem, so a ratio below 1 means that the agent wins. The second checks the rules'
overbooking margin `safety=auto` against the best fixed margin.
"""

import argparse
from typing import NamedTuple

import numpy as np

import rm_gym
from rm_gym.results.statistics import resampled_log_means
from rm_gym.studies.suites import SUITES
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet, number, with_halfwidth

RULES = ["bayes", "adaptive", "decomposition", "mean-field", "trunk-reservation", "lookahead"]
RULES_WITH_MARGINS = ["bayes,safety=auto", "adaptive,safety=auto", "mean-field,safety=auto"]
BEST_RULE = "the best rule"
EPISODES_BY_SUITE = {"classic-v1": 20_000, "bookings-v1": 4000, "holding-v1": 2000}
SEED = 1  # The benchmark's episodes are those of seed 0.
RESAMPLES = 1000


class AgentComparison(NamedTuple):
    """How `general` did on one problem."""

    row: list[str]  # of the table
    # By rival, the log of general's mean regret over the rival's. Entry 0 is from the episodes as
    # they were played, and each later entry is from one bootstrap resample.
    log_ratios: dict[str, Floats]


def flight_with_penalty(penalty: float) -> rm_gym.Problem:
    """Return a busy flight with cancellations, where turning a customer away has this penalty."""
    flight = rm_gym.load_problem("single-leg").with_demand_scaled(1.3)
    terms = rm_gym.Cancellations(hazard=0.5, no_show=0.1, penalty=penalty)
    return flight.replace(cancellations=terms, name=f"a flight with a penalty of {penalty:g}")


def other_problems() -> list[tuple[rm_gym.Problem, int]]:
    """Return problems outside the benchmark's suites, each with its number of episodes."""
    paper = rm_gym.load_problem("reiman-wang")
    servers_as_cancellations = rm_gym.load_problem("servers").replace(
        holding=None,
        cancellations=rm_gym.Cancellations(hazard=60, fee=1, overbooking=0),
        name="servers as cancellations",
    )
    return [
        (flight_with_penalty(5), 20_000),
        (flight_with_penalty(20), 20_000),
        (servers_as_cancellations, 1000),
        (paper.scaled(16), 1000),
        (paper.scaled(256), 200),
        (rm_gym.generators.random_network(50, 500, 5000), 100),
    ]


def compare(problem: rm_gym.Problem, episodes: int, workers: int) -> AgentComparison:
    """Play `general`, its first version and every rule that can play the problem."""
    rules = list(RULES)
    if problem.cancellations:
        rules += RULES_WITH_MARGINS
    regrets: dict[str, Floats] = {}
    for name in ["general", "general-v1", *rules]:
        try:
            regrets |= rm_gym.evaluate(problem, [name], episodes, SEED, workers=workers).regret
        except rm_gym.InputError:
            continue  # The policy is for another kind of problem, or its tables would be too large.
    log_means = resampled_log_means(regrets, RESAMPLES, seed=0)
    log_ratios = {name: log_means["general"] - logs for name, logs in log_means.items()}
    # The best rule has the least regret, so general's regret over it is the largest.
    rules_played = [name for name in rules if name in log_ratios]
    best_rule = max(rules_played, key=lambda name: log_ratios[name][0])
    log_ratios[BEST_RULE] = log_ratios[best_rule]

    label = problem.name
    if problem.scale != 1:
        label += f", k = {problem.scale:g}"
    row = [
        label,
        f"{episodes:,}",
        number(regrets["general"].mean(), decimals=0),
        best_rule,
        ratio_cell(log_ratios[best_rule]),
        ratio_cell(log_ratios["general-v1"]) if "general-v1" in log_ratios else "-",
    ]
    return AgentComparison(row, log_ratios)


def ratio_cell(log_ratios: Floats) -> str:
    """Format a ratio, with the 95% half-width that the spread of its resamples gives."""
    standard_error = np.exp(log_ratios[1:]).std()
    return with_halfwidth(np.exp(log_ratios[0]), 1.96 * standard_error, decimals=3)


def print_standings(workers: int) -> None:
    """Print a row for each problem, and then the geometric means over two of the suites."""
    by_suite = {}
    rows = []
    for suite, episodes in EPISODES_BY_SUITE.items():
        problems = [rm_gym.load_problem(name) for name in SUITES[suite].problems]
        by_suite[suite] = [compare(problem, episodes, workers) for problem in problems]
        rows += [comparison.row for comparison in by_suite[suite]]
    rows += [compare(problem, episodes, workers).row for problem, episodes in other_problems()]
    headers = ["problem", "episodes", "regret", "best rule", "over it", "over general-v1"]
    print(Sheet(headers, rows).markdown())
    for suite, rival in (("classic-v1", "mean-field"), ("holding-v1", BEST_RULE)):
        log_ratios = [comparison.log_ratios[rival] for comparison in by_suite[suite]]
        geometric_mean = ratio_cell(np.mean(log_ratios, axis=0))
        print(f"Over {rival}, as a geometric mean of {suite}: {geometric_mean}")


def print_margins(workers: int) -> None:
    """Print the margin z that `safety=auto` chooses beside the best fixed z, for each penalty."""
    automatic = "bayes,safety=auto"
    fixed_margins = {f"bayes,safety={z}": z for z in np.arange(-1.5, 2.6, 0.25)}
    rows = []
    for penalty in (0.5, 1, 2, 5, 10, 20, 30):
        flight = flight_with_penalty(penalty)
        result = rm_gym.evaluate(flight, [automatic, *fixed_margins], 5000, SEED, workers=workers)
        mean_regrets = {name: regret.mean() for name, regret in result.regret.items()}
        best_fixed = min(fixed_margins, key=lambda name: mean_regrets[name])
        (chosen_margin,) = result.policies[automatic].options["margins"]  # of the one resource
        rows.append(
            [
                f"{penalty:g}",
                f"{chosen_margin:.2f}",
                f"{fixed_margins[best_fixed]}",
                f"{mean_regrets[automatic] / mean_regrets[best_fixed]:.3f}",
            ]
        )
    headers = ["penalty", "z of auto", "best fixed z", "regret of auto over it"]
    print(Sheet(headers, rows).markdown())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=2)
    workers = parser.parse_args().workers
    print_standings(workers)
    print_margins(workers)


if __name__ == "__main__":
    main()
