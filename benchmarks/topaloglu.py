"""Our bounds and best policies on Topaloglu's instances, beside his published figures.

Run `python benchmarks/topaloglu.py FOLDER`; docs/bounds.md says what the folder must hold.

Regret varies much less between episodes than revenue does. So a policy's expected revenue is
estimated as the mean hindsight optimum of very many episodes, less the policy's regret in fewer.
The errors of the two are independent, so their half-widths add as squares.
"""

import argparse
import csv
import math
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rm_gym
from rm_gym.results.statistics import estimate
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet, number, with_halfwidth

POLICIES = ["bayes", "lagrangian", "decomposition", "mean-field", "general"]
HINDSIGHT_EPISODES = 100_000
FIRST_HINDSIGHT_SEED = 1000  # The policies' episodes have the seeds from 0.


class MeasuredInstance(NamedTuple):
    """Our figures for one instance, and the published ones."""

    name: str
    published: Mapping[str, float]  # by the column of published.csv; empty without a row there
    bounds: rm_gym.Bounds
    penalised: rm_gym.Estimate  # the penalised bound, which every instance must have
    bounds_seconds: float
    hindsight: rm_gym.Estimate  # from `HINDSIGHT_EPISODES`
    regrets: Floats  # [policy, episode]

    @property
    def revenues(self) -> Floats:
        """Samples of each policy's expected revenue, as [policy, episode]."""
        return self.hindsight.mean - self.regrets


def read_published(folder: Path) -> dict[str, dict[str, float]]:
    """Return the published figures by instance and column, or none if the folder lacks them."""
    path = folder / "published.csv"
    if not path.exists():
        return {}
    figures = {}
    for row in csv.DictReader(path.read_text().splitlines()):
        instance = row.pop("instance")
        figures[instance] = {column: float(text) for column, text in row.items()}
    return figures


def measure_instance(
    path: Path, published: Mapping[str, float], seed: int, episodes: int, workers: int
) -> MeasuredInstance:
    """Work out an instance's bounds, and play the policies on it."""
    problem = rm_gym.load_problem(path)
    start = time.perf_counter()
    bounds = rm_gym.bounds(problem, episodes=1, seed=seed)  # Hindsight is sampled below instead.
    bounds_seconds = time.perf_counter() - start
    if bounds.penalised is None:
        raise SystemExit(f"{path}: {' '.join(bounds.notes)}")
    long_run = rm_gym.evaluate(
        problem, ["fcfs"], HINDSIGHT_EPISODES, FIRST_HINDSIGHT_SEED + seed, workers=workers
    )
    result = rm_gym.evaluate(problem, POLICIES, episodes, seed, workers=workers)
    return MeasuredInstance(
        name=path.stem,
        published=published,
        bounds=bounds,
        penalised=bounds.penalised,
        bounds_seconds=bounds_seconds,
        hindsight=estimate(long_run.hindsight),
        regrets=np.array(list(result.regret.values())),
    )


def cell(value: rm_gym.Estimate, decimals: int = 0, other_errors: Sequence[float] = ()) -> str:
    """Format an estimate, widening its half-width by those of other, independent errors."""
    return with_halfwidth(value.mean, math.hypot(value.halfwidth, *other_errors), decimals)


def bounds_sheet(instances: list[MeasuredInstance]) -> Sheet:
    """Return the table of bounds, in which a cell reads "ours / published"."""
    rows = []
    for instance in instances:
        ours = instance.bounds
        theirs = instance.published
        their_hindsight = with_halfwidth(
            theirs.get("hindsight"), theirs.get("hindsight_halfwidth"), 0
        )
        rows.append(
            [
                instance.name,
                f"{number(ours.fluid, 0)} / {number(theirs.get('fluid_bound'), 0)}",
                f"{cell(instance.hindsight)} / {their_hindsight}",
                f"{number(ours.lagrangian, 0)} / {number(theirs.get('lagrangian_bound'), 0)}",
                cell(instance.penalised),
                number(instance.bounds_seconds),
            ]
        )
    return Sheet(["instance", "fluid", "hindsight", "Lagrangian", "penalised", "seconds"], rows)


def revenue_sheet(instances: list[MeasuredInstance]) -> Sheet:
    """Return the table of our policies' revenues, beside that of Topaloglu's Lagrangian policy."""
    rows = []
    for instance in instances:
        published = number(instance.published.get("lagrangian_revenue"), 0)
        ours = [
            cell(estimate(revenue), other_errors=[instance.hindsight.halfwidth])
            for revenue in instance.revenues
        ]
        rows.append([instance.name, published, *ours])
    return Sheet(["instance", "published", *POLICIES], rows)


def averages_sheet(instances: list[MeasuredInstance]) -> Sheet:
    """Return the table of each policy's results, averaged over the instances."""
    regrets = []
    above_published = []
    below_bound = []
    percent_errors = []  # [instance, 2] the half-widths of hindsight and of the penalised bound
    for instance in instances:
        published_revenue = instance.published.get("lagrangian_revenue", np.nan)
        regrets.append(instance.regrets)
        above_published.append(100 * (instance.revenues / published_revenue - 1))
        below_bound.append(100 * (1 - instance.revenues / instance.penalised.mean))
        sampled_bounds = (instance.hindsight, instance.penalised)
        percent_errors.append([100 * bound.halfwidth / bound.mean for bound in sampled_bounds])
    hindsight_error, bound_error = np.linalg.norm(percent_errors, axis=0) / len(instances)

    def row(label: str, values: list[Floats], decimals: int, errors: list[float]) -> list[str]:
        """Average values that are given as [instance, policy, episode]."""
        by_policy = np.mean(values, axis=0)
        return [label, *(cell(estimate(samples), decimals, errors) for samples in by_policy)]

    rows = [
        row("regret", regrets, 0, []),
        row("% above the published revenue", above_published, 2, [hindsight_error]),
        row("% below the penalised bound", below_bound, 2, [hindsight_error, bound_error]),
    ]
    return Sheet(["mean of the instances", *POLICIES], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="with rm_*.txt and published.csv")
    parser.add_argument("--episodes", type=int, default=4000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    paths = sorted(options.folder.glob("rm_*.txt"))
    if not paths:
        parser.error(f"{options.folder} has no files named rm_*.txt")
    published = read_published(options.folder)
    # A seed for each instance keeps the errors of the average independent.
    instances = [
        measure_instance(
            path, published.get(path.stem, {}), seed, options.episodes, options.workers
        )
        for seed, path in enumerate(paths)
    ]
    for sheet in (bounds_sheet(instances), revenue_sheet(instances), averages_sheet(instances)):
        print(sheet.markdown(), end="\n\n")


if __name__ == "__main__":
    main()
