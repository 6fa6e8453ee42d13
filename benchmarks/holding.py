"""The policies on the problems whose capacity comes back, and on a table of visits."""

import argparse
import tempfile
import time

import rm_gym
from rm_gym.baselines.holding.exact import long_run_optimum
from rm_gym.support.sheets import Sheet

PROBLEMS = ["servers", "link", "ring", "cluster"]
POLICIES = ["fcfs", "lp", "oa", "thinning", "lookahead", "trunk-reservation", "decomposition"]
POLICIES += ["mean-field", "general"]


def indices(train: bool) -> None:
    columns = []
    for problem in PROBLEMS:
        policies: dict[str, object] = {name: name for name in POLICIES}
        if train:
            with tempfile.TemporaryDirectory() as folder:
                policies["PPO, default run"] = rm_gym.train(problem, folder).agent
        index = rm_gym.evaluate(problem, policies, 1000).index
        columns.append([f"{one.mean():.1%}" for one in index.values()])
    rows = list(zip(policies, *columns, strict=True))
    print(Sheet(["policy", *PROBLEMS], rows).markdown())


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
    for name, revenue in result.revenue.items():
        share, index = revenue.sum() / result.hindsight.sum(), result.index[name].mean()
        print(f"{name}: {revenue.sum():,.0f}, which is {share:.1%}; mean index {index:.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("visits", nargs="?", help="JPL's charging visits, from ACN-Data")
    parser.add_argument("--train", action="store_true", help="also train PPO on each problem")
    arguments = parser.parse_args()
    against_the_optimum()
    if arguments.visits:
        chargers(arguments.visits)
    indices(arguments.train)


if __name__ == "__main__":
    main()
