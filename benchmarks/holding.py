"""Where capacity comes back: mean-field beside the optimum, and a backtest of real visits."""

import argparse
import time

import rm_gym
from rm_gym.baselines.holding.exact import long_run_optimum
from rm_gym.support.sheets import Sheet


def against_the_optimum() -> None:
    """Over 2,000 mean durations, so that the empty start counts for nothing."""
    generators = rm_gym.generators
    for problem in (
        generators.servers(durations=2000),
        generators.link(12, durations=2000),
        generators.ring(4, 2, durations=2000),
        generators.cluster(1, durations=2000),
    ):
        revenue = rm_gym.evaluate(problem, ["mean-field", "exact-dp"], 100).revenue
        share = revenue["mean-field"].mean() / revenue["exact-dp"].mean()
        gain = long_run_optimum(problem)[1] / problem.rates.sum()
        print(f"{problem.name}: mean-field earns {share:.2%} of the optimum, {gain:.6f} a request")


def chargers(path: str) -> None:
    for _ in range(2):  # The first round may compile.
        start = time.perf_counter()
        policies = ["fcfs", "mean-field", "lookahead", "general"]
        result = rm_gym.backtest(path, 25, policies, start="2019-07-01", end="2019-12-30")
    print(f"Hindsight {result.hindsight.sum():,.0f}, in {time.perf_counter() - start:.0f} s")
    rows = [
        [
            name,
            f"{one.sum():,.0f}",
            f"{one.sum() / result.hindsight.sum():.1%}",
            f"{result.index[name].mean():.1%}",
        ]
        for name, one in result.revenue.items()
    ]
    print(Sheet(["policy", "earned", "share of hindsight", "mean index"], rows).markdown())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("visits", nargs="?", help="JPL's charging visits, from ACN-Data")
    arguments = parser.parse_args()
    against_the_optimum()
    if arguments.visits:
        chargers(arguments.visits)


if __name__ == "__main__":
    main()
