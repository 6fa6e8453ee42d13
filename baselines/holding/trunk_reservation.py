"""Trunk reservation, after Miller: admit a class while enough units stay free."""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.holding.steady import SteadyPlan, band_in, steady_note, steady_plan
from rm_gym.kinds.holding.birth_death import steady_values
from rm_gym.lp.planner import TIE
from rm_gym.model.net import net_problem
from rm_gym.model.network import Usage, entry_classes, span
from rm_gym.model.problem import Problem, usage_of
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, amounts, frozen
from rm_gym.support.errors import InputError, shown


class TrunkReservation(NamedTuple):
    plan: SteadyPlan
    usage: Usage  # by price band
    levels: Floats  # [entry] that must stay free after the sale

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        for entry in range(*span(self.usage, band_in(self.plan, request))):
            needed = (self.usage.amounts[entry] + self.levels[entry]) * (1.0 - TIE)
            if ledger.remaining[self.usage.resources[entry]] < needed:
                return False
        return True


def trunk_reservation(problem: Problem, *, levels: str | None = None) -> CompiledPolicy:
    """Admit a class while enough units stay free (Miller). Levels are by class, as in 4:2:0."""
    plan, usage = steady_plan(problem, "few"), usage_of(net_problem(problem, "few", False).problem)
    if levels is not None:
        by_band = _given(levels, problem.num_classes).repeat(np.diff(plan.bands.starts))
        return CompiledPolicy(TrunkReservation(plan, usage, frozen(by_band[entry_classes(usage)])))
    found = _found(problem.replace(demand=None))
    is_plain = len(found) == problem.num_classes and problem.num_resources == 1
    chosen = {"levels": ":".join(f"{level:g}" for level in found)} if is_plain else {}
    return CompiledPolicy(
        TrunkReservation(plan, usage, frozen(found)), chosen, steady_note(problem, "few")
    )


def _given(text: str, classes: int) -> Floats:
    try:
        levels = [float(level) for level in text.split(":")]
    except ValueError:
        levels = []
    if len(levels) != classes:
        raise InputError(
            f"levels is {shown(text)}; give {classes} numbers between colons, one per class."
        )
    return amounts("levels", levels, "one number per class")


def _found(problem: Problem) -> Floats:
    """Where a price stops covering its resource's marginal value, and the others' typical ones."""
    tables, typical = steady_values(problem, True)
    net = net_problem(problem, "few", False).problem
    classes, levels = entry_classes(tables.usage), np.zeros(len(typical))
    typical = np.minimum(typical, net.prices[classes])
    fares = (net.prices - np.bincount(classes, typical, net.num_classes))[classes] + typical
    for entry, (resource, take) in enumerate(
        zip(tables.usage.resources, tables.takes, strict=True)
    ):
        values = tables.values[0, tables.offsets[resource] : tables.offsets[resource + 1]].cumsum(
            dtype=float
        )
        costs = values[take:] - values[: max(len(values) - take, 0)]
        levels[entry] = tables.units[resource] * (costs > fares[entry]).sum()
    return levels
