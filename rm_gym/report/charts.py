"""The figures in the report of an evaluation: regret, capacity over time and losses over time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.report.document import Picture, picture_of
from rm_gym.report.figures import new_figure, policy_styles, use_plain_ticks
from rm_gym.report.time_axis import TimeAxis
from rm_gym.results.statistics import Estimate
from rm_gym.simulation.losses import TIME_BINS, Breakdown
from rm_gym.support.arrays import Floats
from rm_gym.support.terminal import short_label

# Sizes are in inches. Two figures of this width stand side by side.
_WIDTH = 4.8
_TIME_CHART_HEIGHT = 2.7
_LEGEND_ROW_HEIGHT = 0.22
_LEGEND_COLUMNS = 2
_LONGEST_POLICY_LABEL = 22  # characters
_BIN_EDGES = np.arange(TIME_BINS + 1) / TIME_BINS  # of time, from 0 to 1


def mean_regrets(regrets: Mapping[str, Estimate]) -> Picture:
    """Draw each policy's mean regret as a bar, with its interval."""
    styles = policy_styles(list(regrets))
    with new_figure(_WIDTH, _height_for_rows(len(regrets))) as figure:
        axes = figure.subplots()
        for row, (name, regret) in enumerate(regrets.items()):
            axes.barh(row, regret.mean, height=0.6, color=styles[name]["color"], alpha=0.8)
            axes.plot(regret.interval, [row, row], color="black", marker="|", markersize=7)
        _label_policy_rows(axes, list(regrets), "Mean regret")
        return picture_of(figure, "Mean regret, with its 95% interval. Shorter is better.")


def regret_distributions(regrets: Mapping[str, Floats]) -> Picture:
    """Draw a box plot of each policy's regret in the episodes."""
    styles = policy_styles(list(regrets))
    with new_figure(_WIDTH, _height_for_rows(len(regrets))) as figure:
        axes = figure.subplots()
        for row, (name, regret) in enumerate(regrets.items()):
            low, box_start, median, box_end, high = np.percentile(regret, [5, 25, 50, 75, 95])
            colour = styles[name]["color"]
            axes.plot([low, high], [row, row], color=colour)
            axes.barh(row, box_end - box_start, height=0.5, left=box_start, color=colour, alpha=0.6)
            axes.plot(median, row, color="black", marker="|", markersize=12)
        axes.use_sticky_edges = False  # Otherwise the axis could start at the very edge of a box.
        _label_policy_rows(axes, list(regrets), "Regret in an episode")
        caption = "Median, middle half, and 5th to 95th percentile of the episodes."
        return picture_of(figure, caption)


def _height_for_rows(rows: int) -> float:
    """Return the height, in inches, of a figure that has a row for each policy."""
    return 1.0 + 0.32 * rows


def _label_policy_rows(axes: Axes, policies: Sequence[str], quantity: str) -> None:
    """Name the rows from the top down, and put the quantity on the x axis."""
    labels = [short_label(name, _LONGEST_POLICY_LABEL) for name in policies]
    axes.set_yticks(range(len(policies)), labels)
    axes.set(ylim=(len(policies) - 0.5, -0.5), xlabel=quantity)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=5)
    use_plain_ticks(axes.xaxis)


def capacity_over_time(
    problem: Problem, breakdowns: Mapping[str, Breakdown], resource: int, time_axis: TimeAxis
) -> Picture:
    """Draw how much of a resource each policy has left or, where capacity comes back, in use."""
    kind = kind_of(problem)
    styles = policy_styles(list(breakdowns))
    resource_name = problem.resource_names[resource]
    capacity = problem.capacities[resource]
    quantity = "capacity in use" if kind.words.shows_use else "capacity left"
    legend_rows = math.ceil(len(breakdowns) / _LEGEND_COLUMNS)
    with new_figure(_WIDTH, _TIME_CHART_HEIGHT + _LEGEND_ROW_HEIGHT * legend_rows) as figure:
        axes = figure.subplots()
        for policy, breakdown in breakdowns.items():
            remaining = np.append(capacity, breakdown.remaining[:, resource])  # [bin edge]
            if time_axis.days is not None:
                # Visits go on through midnight, so the line joins the points on either side of it.
                # At midnight itself, visits of whole days have left and the next have not yet come.
                remaining[[0, -1]] = (remaining[1] + remaining[-2]) / 2
            amounts = capacity - remaining if kind.words.shows_use else remaining
            axes.plot(_BIN_EDGES, amounts, markevery=(1, 2), **styles[policy])
        time_axis.apply_to(axes)
        axes.set_ylabel(f"Mean {quantity}")
        if kind.can_cancel:  # Overbooking can take the capacity left below 0.
            axes.set_ylim(bottom=min(0.0, axes.get_ylim()[0]))
        else:
            axes.set_ylim(bottom=0)
        axes.set_title(f"Resource {short_label(resource_name, max_length=40)}")
        labels = [short_label(policy, _LONGEST_POLICY_LABEL) for policy in breakdowns]
        figure.legend(axes.get_lines(), labels, loc="outside lower center", ncols=_LEGEND_COLUMNS)
        return picture_of(figure, f"{quantity.capitalize()} on resource {resource_name}.")


def losses_over_time(
    policy: str, breakdown: Breakdown, largest_loss: float, time_axis: TimeAxis
) -> Picture:
    """Draw what a policy lost in each bin of time, with wrong rejects stacked on wrong accepts.

    `largest_loss` is that of any policy in any bin, so that all policies get the same y axis.
    """
    accepts = breakdown.wrong_accepts.sum(axis=1)
    rejects = breakdown.wrong_rejects.sum(axis=1)
    # Each bar fills the middle 90% of its bin.
    starts = _BIN_EDGES[:-1] + 0.05 / TIME_BINS
    width = 0.9 / TIME_BINS
    top = 1.05 * largest_loss if largest_loss != 0 else 1
    with new_figure(_WIDTH, _TIME_CHART_HEIGHT) as figure:
        axes = figure.subplots()
        axes.bar(starts, accepts, width, align="edge", color="#333333", label="Wrong accepts")
        axes.bar(
            starts,
            rejects,
            width,
            bottom=accepts,
            align="edge",
            color="#BBBBBB",
            label="Wrong rejects",
        )
        time_axis.apply_to(axes)
        axes.set(ylabel="Mean loss", ylim=(0, top))
        axes.set_title(short_label(policy, max_length=45))
        figure.legend(loc="outside lower center", ncols=_LEGEND_COLUMNS)
        return picture_of(figure, f"When {policy} lost its money.")
