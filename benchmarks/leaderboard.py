"""Writes docs/leaderboard.md: the benchmark's output for every policy that ships.

Run `python benchmarks/leaderboard.py` from the top of the checkout. It also trains both PPOs on
each problem that is not scaled up. The agents stay in `--runs`, so a later run reuses them.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import rm_gym
from rm_gym.agents.algorithms import AlgorithmName
from rm_gym.baselines.table import BASELINE_NAMES
from rm_gym.studies.suites import SUITES
from rm_gym.support.files import write_text

# The shipped "ppo" plays only one problem, and "general-v2" is another name of "general".
LEFT_OUT = ("ppo", "general-v2")
POLICIES = [
    *(name for name in BASELINE_NAMES if name not in LEFT_OUT),
    "bayes,safety=auto",
    "bid-price,resolves=9",
    "randomized-lp,resolves=9",
]

INTRODUCTION = """\
# Leaderboard

`python benchmarks/leaderboard.py` writes this page. It is the output of the
[benchmark](benchmark.md) for every baseline. Each "trained" agent is one run of `rm-gym train`
on that problem, with that algorithm's defaults. A dash means that the policy does not play the
problem: it is for another kind, or its tables would pass the [limits](limits.md).
`rm-gym evaluate` gives each policy's notes.

![Each policy's regret over T²'s](figures/leaderboard.png)

"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=Path, default=Path("runs/leaderboard"), help="keeps agents")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--docs", type=Path, default=Path("docs"))
    options = parser.parse_args()

    def trainer(algorithm: AlgorithmName) -> Callable[[rm_gym.Problem], rm_gym.TrainedAgent | None]:
        def trained_agent(problem: rm_gym.Problem) -> rm_gym.TrainedAgent | None:
            """Train an agent on the problem or resume its run, but sit out a scaled problem."""
            if problem.scale > 1:
                return None
            folder = options.runs / algorithm / problem.name
            training = rm_gym.train(
                problem.name, folder, algorithm=algorithm, resume=folder.exists(), progress=True
            )
            return training.agent

        return trained_agent

    policies: dict[str, object] = {name: name for name in POLICIES}
    policies["trained ppo"] = trainer("ppo")
    policies["trained fast-ppo"] = trainer("fast-ppo")
    result = rm_gym.benchmark(policies, list(SUITES), workers=options.workers, progress=True)
    result.save(options.runs / "benchmark.json")
    # The saved file keeps the policies' notes, which are too many for the page.
    for task in result.tasks:
        task.notes.clear()
    rm_gym.plot_benchmark(result, options.docs / "figures" / "leaderboard.png")
    write_text(options.docs / "leaderboard.md", INTRODUCTION + result.to_markdown())


if __name__ == "__main__":
    main()
