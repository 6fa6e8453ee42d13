"""The report's sections that come from replaying the policies' decisions.

A policy's `Breakdown` says what it sold, how much capacity it had left over time, and which of its
decisions lost money. On a large problem, the sections show only the classes and resources that
matter most, and sum the other classes in one row.
"""

from collections.abc import Mapping

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.report import charts
from rm_gym.report.document import Section
from rm_gym.report.figures import plain_number
from rm_gym.report.time_axis import time_axis_of
from rm_gym.results.result import Result
from rm_gym.results.state_grid import resource_demand
from rm_gym.simulation.losses import Breakdown
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.sheets import Sheet, decimals_for, number

_MOST_CLASSES_BY_LOSS = 10
_MOST_CLASSES_BY_ACCEPTANCE = 40
_MOST_RESOURCES = 8

Breakdowns = Mapping[str, Breakdown]  # by policy, in the order in which to show them


def losses_section(result: Result, breakdowns: Breakdowns) -> Section:
    """Divide each policy's regret by its cause, by class and over time."""
    decimals = decimals_for(float(result.hindsight.mean()))
    losses = {  # [time bin, class]
        name: breakdown.wrong_accepts + breakdown.wrong_rejects
        for name, breakdown in breakdowns.items()
    }
    largest_loss = max(float(loss.sum(axis=1).max()) for loss in losses.values())
    method = kind_of(result.problem).words.loss_method
    return Section(
        "Where each policy lost its money",
        f"{method} Amounts are means per episode, and sum to the regret.",
        sheets=[
            _causes_sheet(result, list(breakdowns), decimals),
            _class_losses_sheet(result.problem, losses, decimals),
        ],
        pictures=[
            charts.losses_over_time(name, breakdown, largest_loss, time_axis_of(result))
            for name, breakdown in breakdowns.items()
        ],
    )


def _causes_sheet(result: Result, policies: list[str], decimals: int) -> Sheet:
    """Return the table with a row for each policy, whose causes sum to its regret."""
    causes = ["wrong_accepts", "wrong_rejects", *kind_of(result.problem).words.other_causes]
    headers = ["policy", *(cause.replace("_", " ") for cause in causes)]
    notes = []
    if result.integer:
        headers.append("rounding")
        notes.append("Decisions are charged against the LP, which may sell fractions of a request.")
    headers.append("regret")

    rows = []
    for name in policies:
        amounts = [getattr(result.causes()[name], cause) for cause in causes]
        regret = (result.hindsight - result.revenue[name]).mean()
        if result.integer:
            rounding = regret - sum(amounts)
            amounts.append(rounding)
        amounts.append(regret)
        rows.append([name, *(number(amount, decimals) for amount in amounts)])
    return Sheet(headers, rows, notes=notes)


def _class_losses_sheet(problem: Problem, losses: Mapping[str, Floats], decimals: int) -> Sheet:
    """Return the table of the costliest classes, given the losses as [time bin, class]."""
    loss_by_class = np.sum([loss.sum(axis=0) for loss in losses.values()], axis=0)
    largest, others = _split_by_size(loss_by_class, _MOST_CLASSES_BY_LOSS)
    groups = _class_groups(problem, largest, others)
    groups.append(("all classes", np.arange(problem.num_classes)))
    rows = [
        [label, *(number(loss[:, classes].sum(), decimals) for loss in losses.values())]
        for label, classes in groups
    ]
    return Sheet(["wrong decisions by class", *losses], rows)


def acceptance_section(problem: Problem, breakdowns: Breakdowns) -> Section:
    """Show the share of each class that each policy sold or, where capacity comes back, blocked."""
    shows_blocking = kind_of(problem).words.shows_blocking
    requests = _mean_requests(breakdowns)
    largest, others = _split_by_size(requests * problem.prices, _MOST_CLASSES_BY_ACCEPTANCE)
    rows = []
    for label, classes in _class_groups(problem, np.sort(largest), others):
        price = _price_cell(problem.prices[classes[0]]) if len(classes) == 1 else "-"
        requested = requests[classes].sum()
        shares = [
            _share_cell(breakdown.sales[classes].sum(), requested, shows_blocking)
            for breakdown in breakdowns.values()
        ]
        rows.append([label, price, number(requested), *shares])
    sheets = [Sheet(["class", "price", "requests", *breakdowns], rows)]
    if shows_blocking:
        text = "The share of each class's requests that was not sold."
        return Section("Blocking by class", text, sheets)
    text = "The share of each class's requests that was sold."
    return Section("Acceptance by class", text, sheets)


def _price_cell(price: float) -> str:
    """Write a price with six digits, since a fitted one has many more that mean nothing."""
    return plain_number(float(f"{price:.6g}"))


def _share_cell(sold: float, requested: float, shows_blocking: bool) -> str:
    """Format the share of requests that was sold or, with `shows_blocking`, that was not."""
    if requested == 0:
        return "-"
    share = sold / requested
    if shows_blocking:
        share = abs(1 - share)  # Rounding error must not show as -0.0%.
    return f"{share:.1%}"


def capacity_section(result: Result, breakdowns: Breakdowns) -> Section:
    """Draw the capacity over time of the resources whose demand is highest for their size."""
    problem = result.problem
    demand = resource_demand(problem, _mean_requests(breakdowns))
    load = demand / np.where(problem.capacities > 0, problem.capacities, np.inf)
    most_loaded, others = _split_by_size(load, _MOST_RESOURCES)
    text = "The mean over the episodes."
    if len(others) > 0:
        text += (
            f" Shown are the {len(most_loaded)} most loaded of {problem.num_resources} resources."
        )
    pictures = [
        charts.capacity_over_time(problem, breakdowns, resource, time_axis_of(result))
        for resource in np.sort(most_loaded).tolist()
    ]
    heading = "Use over time" if kind_of(problem).words.shows_use else "Capacity over time"
    return Section(heading, text, pictures=pictures)


def _mean_requests(breakdowns: Breakdowns) -> Floats:
    """Return each class's mean number of requests, which is the same for every policy."""
    return next(iter(breakdowns.values())).requests


def _split_by_size(sizes: Floats, count: int) -> tuple[Ints, Ints]:
    """Return the positions of the `count` largest sizes and of the rest, each largest first."""
    order = np.argsort(-sizes, kind="stable")
    return order[:count], order[count:]


def _class_groups(problem: Problem, shown: Ints, others: Ints) -> list[tuple[str, Ints]]:
    """Return each row's label and classes: a row for each shown class, and one for the others."""
    groups = [(problem.class_names[j], np.array([j])) for j in shown]
    if len(others) == 1:
        groups.append(("1 other class", others))
    elif len(others) > 1:
        groups.append((f"{len(others):,} other classes", others))
    return groups
