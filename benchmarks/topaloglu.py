"""Our bounds and best policies on Topaloglu's instances, beside his published figures."""

import argparse
import csv
import math
import time
from pathlib import Path

import numpy as np

import rm_gym
from rm_gym.results.statistics import estimate
from rm_gym.support.sheets import Sheet, number, with_error

POLICIES = ["bayes", "lagrangian", "decomposition", "mean-field", "general"]
HINDSIGHT_EPISODES = 100_000


def published(folder: Path) -> dict[str, dict[str, float]]:
    if not (folder / "published.csv").exists():
        return {}
    rows = csv.DictReader((folder / "published.csv").read_text().splitlines())
    return {row.pop("instance"): {key: float(row[key]) for key in row} for row in rows}


def shown(value: rm_gym.Estimate, decimals: int = 0, *errors: float) -> str:
    """`errors` are further half-widths, independent of its own."""
    return with_error(value.mean, math.hypot(value.halfwidth, *errors), decimals)


def sheets(folder: Path, episodes: int, workers: int) -> list[Sheet]:
    figures, bound_rows, revenue_rows = published(folder), [], []
    regrets, over_published, below_bound, errors = [], [], [], []
    for seed, path in enumerate(sorted(folder.glob("rm_*.txt"))):
        problem, theirs = rm_gym.load_problem(path), figures.get(path.stem, {})
        start = time.perf_counter()
        bounds = rm_gym.bounds(problem, episodes=1, seed=seed)
        seconds, penalised = time.perf_counter() - start, bounds.penalised
        if penalised is None:
            raise SystemExit(f"{path}: {' '.join(bounds.notes)}")
        many = rm_gym.evaluate(problem, ["fcfs"], HINDSIGHT_EPISODES, 1000 + seed, workers=workers)
        hindsight = estimate(many.hindsight)
        their_hindsight = with_error(theirs.get("hindsight"), theirs.get("hindsight_halfwidth"), 0)
        cells = [
            f"{number(bounds.fluid, 0)} / {number(theirs.get('fluid_bound'), 0)}",
            f"{shown(hindsight)} / {their_hindsight}",
            f"{number(bounds.lagrangian, 0)} / {number(theirs.get('lagrangian_bound'), 0)}",
        ]
        bound_rows.append([path.stem, *cells, shown(penalised), number(seconds)])
        # A seed per instance keeps the errors of the average independent.
        result = rm_gym.evaluate(problem, POLICIES, episodes, seed, workers=workers)
        regrets.append(np.array(list(result.regret.values())))
        revenues = hindsight.mean - regrets[-1]  # Regret varies much less than revenue.
        cells = [shown(estimate(revenue), 0, hindsight.halfwidth) for revenue in revenues]
        revenue_rows.append([path.stem, number(theirs.get("lagrangian_revenue"), 0), *cells])
        over_published.append(100 * (revenues / theirs.get("lagrangian_revenue", np.nan) - 1))
        below_bound.append(100 * (1 - revenues / penalised.mean))
        errors.append([100 * one.halfwidth / one.mean for one in (hindsight, penalised)])
    of_hindsight, of_bound = np.linalg.norm(errors, axis=0) / len(errors)
    averages = [
        [label, *(shown(estimate(one), *form) for one in np.mean(values, axis=0))]
        for label, values, form in (
            ("regret", regrets, (0,)),
            ("% above the published revenue", over_published, (2, of_hindsight)),
            ("% below the penalised bound", below_bound, (2, of_hindsight, of_bound)),
        )
    ]
    return [
        Sheet(["instance", "fluid", "hindsight", "Lagrangian", "penalised", "seconds"], bound_rows),
        Sheet(["instance", "published", *POLICIES], revenue_rows),
        Sheet(["mean of the instances", *POLICIES], averages),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with rm_*.txt and published.csv")
    parser.add_argument("--episodes", type=int, default=4000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    if not any(options.folder.glob("rm_*.txt")):
        parser.error(f"{options.folder} has no files named rm_*.txt")
    for sheet in sheets(options.folder, options.episodes, options.workers):
        print(sheet.markdown(), end="\n\n")


if __name__ == "__main__":
    main()
