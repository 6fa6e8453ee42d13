"""The figures of the report."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.report.document import Picture, picture
from rm_gym.report.figures import drawing, label, plain_ticks, styles
from rm_gym.results.statistics import Estimate
from rm_gym.simulation.losses import TIME_BINS, Breakdown
from rm_gym.support.arrays import Floats

_WIDTH = 4.8
_TIMES = np.arange(TIME_BINS + 1) / TIME_BINS


def _policy_rows(axes: Axes, policies: Sequence[str], quantity: str) -> None:
    axes.set_yticks(range(len(policies)), [label(name, 22) for name in policies])
    axes.set(ylim=(len(policies) - 0.5, -0.5), xlabel=quantity)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    plain_ticks(axes.xaxis)


def ranking(regrets: Mapping[str, Estimate]) -> Picture:
    looks = styles(list(regrets))
    with drawing(_WIDTH, 1.0 + 0.32 * len(regrets)) as figure:
        axes = figure.subplots()
        for row, (name, mean) in enumerate(regrets.items()):
            axes.barh(row, mean.mean, 0.6, color=looks[name]["color"], alpha=0.8)
            axes.plot(mean.interval, [row, row], color="black", marker="|", markersize=7)
        _policy_rows(axes, list(regrets), "Mean regret")
        return picture(figure, "Mean regret, with its 95% interval. Shorter is better.")


def distributions(regrets: Mapping[str, Floats]) -> Picture:
    looks = styles(list(regrets))
    with drawing(_WIDTH, 1.0 + 0.32 * len(regrets)) as figure:
        axes = figure.subplots()
        for row, (name, regret) in enumerate(regrets.items()):
            low, first, median, third, high = np.percentile(regret, [5, 25, 50, 75, 95])
            axes.plot([low, high], [row, row], color=looks[name]["color"])
            axes.barh(row, third - first, 0.5, first, color=looks[name]["color"], alpha=0.6)
            axes.plot(median, row, color="black", marker="|", markersize=12)
        axes.use_sticky_edges = False
        _policy_rows(axes, list(regrets), "Regret in an episode")
        return picture(figure, "Median, middle half, and 5th to 95th percentile of the episodes.")


def capacity(problem: Problem, breakdowns: Mapping[str, Breakdown], resource: int) -> Picture:
    looks, name = styles(list(breakdowns)), problem.resource_names[resource]
    kind = kind_of(problem)
    quantity = "capacity in use" if kind.words.shows_use else "capacity left"
    with drawing(_WIDTH, 2.7 + 0.22 * -(-len(breakdowns) // 2)) as figure:
        axes = figure.subplots()
        for policy, breakdown in breakdowns.items():
            left = np.append(problem.capacities[resource], breakdown.remaining[:, resource])
            axes.plot(
                _TIMES,
                left[0] - left if kind.words.shows_use else left,
                markevery=2,
                **looks[policy],
            )
        axes.set(xlabel="Time", ylabel=f"Mean {quantity}", xlim=(0, 1))
        axes.set_ylim(bottom=min(0.0, axes.get_ylim()[0]) if kind.can_cancel else 0)
        axes.set_title(f"Resource {label(name, 40)}")
        names = [label(policy, 22) for policy in breakdowns]
        figure.legend(axes.get_lines(), names, loc="outside lower center", ncols=2)
        return picture(figure, f"{quantity.capitalize()} on resource {name}.")


def losses_over_time(policy: str, breakdown: Breakdown, ceiling: float) -> Picture:
    accepts, rejects = breakdown.wrong_accepts.sum(axis=1), breakdown.wrong_rejects.sum(axis=1)
    with drawing(_WIDTH, 2.7) as figure:
        axes = figure.subplots()
        starts, width = _TIMES[:-1] + 0.05 / TIME_BINS, 0.9 / TIME_BINS
        axes.bar(starts, accepts, width, align="edge", color="#333333", label="Wrong accepts")
        axes.bar(
            starts, rejects, width, accepts, align="edge", color="#BBBBBB", label="Wrong rejects"
        )
        axes.set(xlabel="Time", ylabel="Mean loss", xlim=(0, 1), ylim=(0, 1.05 * ceiling or 1))
        axes.set_title(label(policy, 45))
        figure.legend(loc="outside lower center", ncols=2)
        return picture(figure, f"When {policy} lost its money.")
