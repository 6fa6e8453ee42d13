"""Writes docs/leaderboard.md: every policy on the suite, and the best on Topaloglu's instances."""

import argparse
import csv
import time
from pathlib import Path

import numpy as np

import rm_gym
from rm_gym.baselines.table import BASELINES
from rm_gym.evaluation.statistics import estimate
from rm_gym.support.files import write_text
from rm_gym.support.sheets import Sheet, number, with_error
from rm_gym.support.terminal import say

SUITE = ["reiman-wang", "single-leg", "hub-and-spoke", "hotel", "bandwidth", "degenerate"]
POLICIES = [
    *(name for name in BASELINES if name != "ppo"),
    "bid-price,resolves=9",
    "randomized-lp,resolves=9",
]
BEST = ["bayes", "lagrangian", "decomposition", "mean-field"]
AGENT = "PPO, trained on the problem"

PAGE = """\
# Leaderboard

`benchmarks/leaderboard.py` writes this page:

```
python benchmarks/leaderboard.py --topaloglu FOLDER
```

## The suite

Mean regret over {episodes:,} episodes with seed 0, and its 95% half-width. Lower is better.
Policies have their default options and are sorted by their mean rank. A dash means that the policy
refuses the problem. Each PPO agent is one run of `rm-gym train` with its defaults.

{suite}

No policy can have a lower expected regret than the hindsight optimum less the tightest bound. That
floor is an estimate, since the hindsight optimum is a sample mean.

{floors}
"""

TOPALOGLU = """
## Topaloglu's instances

The instances and the published figures are from H. Topaloglu, "Using Lagrangian relaxation to
compute capacity-dependent bid prices in network revenue management", Operations Research, 2009.
The files are not part of rm-gym. The script reads the published figures from `published.csv` in the
same folder, with the columns `instance`, `fluid_bound`, `hindsight`, `hindsight_halfwidth`,
`lagrangian_bound` and `lagrangian_revenue`.

### Bounds

Each cell gives ours, then the published figure. Our hindsight optimum is the mean of {episodes:,}
episodes. The last column is the time that our Lagrangian bound took, on one core.

{bounds}

### Revenue

Mean revenue over {episodes:,} episodes, with default options; instance n has seed n, from 0. The
published figure is for the Lagrangian policy re-solved 5 times, over 100 episodes, so it carries
about 1% of noise.

{revenue}

Averaged over the instances, with 95% half-widths for our sampling error:

{averages}
"""


def trained_agent(problem: str, runs: Path) -> Path:
    folder = runs / problem
    return rm_gym.train(problem, folder, resume=folder.exists(), progress=True).folder


def suite_tables(episodes: int, runs: Path, workers: int) -> dict[str, str]:
    regrets: dict[str, dict[str, rm_gym.Estimate]] = {name: {} for name in [*POLICIES, AGENT]}
    floors = []
    for problem in SUITE:
        policies = {**{name: name for name in POLICIES}, AGENT: trained_agent(problem, runs)}
        for name, policy in policies.items():
            try:
                result = rm_gym.evaluate(problem, {name: policy}, episodes, workers=workers)
            except rm_gym.InputError as refusal:
                say(f"{problem}: {refusal}")
            else:
                regrets[name][problem] = estimate(result.regret[name])
        floors.append(floor_row(problem, exact=problem in regrets["exact-dp"]))

    def mean_rank(name: str) -> float:
        return float(np.mean([rank(name, problem) for problem in regrets[name]]))

    def rank(name: str, problem: str) -> int:
        rivals = (others[problem] for others in regrets.values() if problem in others)
        return sum(rival.mean < regrets[name][problem].mean for rival in rivals)

    def cell(regret: rm_gym.Estimate | None) -> str:
        return with_error(regret.mean, regret.halfwidth, 0) if regret else "-"

    rows = [
        [name if name == AGENT else f"`{name}`", *(cell(regrets[name].get(one)) for one in SUITE)]
        for name in sorted(regrets, key=mean_rank)
    ]
    headers = ["problem", "fluid", "hindsight", "Lagrangian", "exact", "floor on regret"]
    return {
        "suite": Sheet(["policy", *SUITE], rows).markdown(),
        "floors": Sheet(headers, floors).markdown(),
    }


def floor_row(problem: str, exact: bool) -> list[str]:
    bounds = rm_gym.bounds(problem, episodes=1_000_000, exact=exact)
    hindsight = bounds.hindsight
    tightest = min(filter(None, (hindsight.mean, bounds.lagrangian, bounds.exact)))
    return [
        problem,
        number(bounds.fluid),
        with_error(hindsight.mean, hindsight.halfwidth),
        number(bounds.lagrangian),
        number(bounds.exact),
        number(hindsight.mean - tightest, 0),
    ]


def topaloglu_tables(folder: Path, episodes: int, workers: int) -> dict[str, str]:
    published = {}
    if (folder / "published.csv").exists():
        rows = csv.DictReader((folder / "published.csv").read_text().splitlines())
        published = {row.pop("instance"): {k: float(v) for k, v in row.items()} for row in rows}
    bound_rows, revenue_rows, over_published, over_bound = [], [], [], []
    for seed, path in enumerate(sorted(folder.glob("rm_*.txt"))):
        problem, theirs = rm_gym.load_problem(path), published.get(path.stem, {})
        start = time.perf_counter()
        lagrangian = rm_gym.bounds(problem, episodes=1).lagrangian or np.nan
        seconds = time.perf_counter() - start
        # A seed per instance keeps the errors of the average independent.
        result = rm_gym.evaluate(problem, BEST, episodes, seed, workers=workers)
        hindsight = estimate(result.hindsight)
        pairs = [
            (number(result.fluid_bound, 0), number(theirs.get("fluid_bound"), 0)),
            (
                with_error(hindsight.mean, hindsight.halfwidth, 0),
                with_error(theirs.get("hindsight"), theirs.get("hindsight_halfwidth"), 0),
            ),
            (number(lagrangian, 0), number(theirs.get("lagrangian_bound"), 0)),
        ]
        bound_rows.append([path.stem, *map(" / ".join, pairs), number(seconds)])
        revenues = np.array(list(result.revenue.values()))
        cells = [with_error(one.mean, one.halfwidth, 0) for one in map(estimate, revenues)]
        revenue_rows.append([path.stem, number(theirs.get("lagrangian_revenue"), 0), *cells])
        over_published.append(revenues / theirs.get("lagrangian_revenue", np.nan))
        over_bound.append(revenues / lagrangian)
    averages = [
        [label, *(with_error(one.mean, one.halfwidth, 2) for one in map(estimate, percent))]
        for label, percent in (
            ("% above the published revenue", 100 * (np.mean(over_published, axis=0) - 1)),
            ("% below our Lagrangian bound", 100 * (1 - np.mean(over_bound, axis=0))),
        )
    ]
    names = [f"`{name}`" for name in BEST]
    bound_headers = ["instance", "fluid", "hindsight", "Lagrangian", "seconds"]
    return {
        "bounds": Sheet(bound_headers, bound_rows).markdown(),
        "revenue": Sheet(["instance", "published", *names], revenue_rows).markdown(),
        "averages": Sheet(["", *names], averages).markdown(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--topaloglu", type=Path, help="a folder of rm_*.txt and published.csv")
    parser.add_argument("--episodes", type=int, default=20_000, help="per problem of the suite")
    parser.add_argument("--topaloglu-episodes", type=int, default=50_000)
    parser.add_argument("--runs", type=Path, default=Path("runs/leaderboard"), help="keeps agents")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("docs/leaderboard.md"))
    options = parser.parse_args()
    if options.topaloglu and not any(options.topaloglu.glob("rm_*.txt")):
        parser.error(f"{options.topaloglu} has no files named rm_*.txt")
    tables = suite_tables(options.episodes, options.runs, options.workers)
    page = PAGE.format(episodes=options.episodes, **tables)
    if options.topaloglu:
        tables = topaloglu_tables(options.topaloglu, options.topaloglu_episodes, options.workers)
        page += TOPALOGLU.format(episodes=options.topaloglu_episodes, **tables)
    write_text(options.out, page)


if __name__ == "__main__":
    main()
