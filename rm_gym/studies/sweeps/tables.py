"""The quantities that a sweep can show of each cell, and its table of one of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rm_gym.results.result import Result, counted_episodes, describe_forecast
from rm_gym.results.statistics import Estimate
from rm_gym.studies.sweeps.axes import Axes, CellKey, cells_of, key_of, value_label
from rm_gym.support.sheets import Sheet, decimals_for, even_rows, with_halfwidth


class Measure(NamedTuple):
    """A quantity that a `Result` has for each policy and episode, under the same name."""

    label: str  # for a title or the axis of a figure
    is_money: bool = False
    factor: float = 1.0  # on the quantity when it is shown


MEASURES = {
    "regret": Measure("Regret", is_money=True),
    "revenue": Measure("Revenue", is_money=True),
    "index": Measure("Index, in % of hindsight", factor=100.0),
    "resolves": Measure("Re-solves"),
    "cancellations": Measure("Cancellations"),
    "turned_away": Measure("Customers turned away"),
    "empty": Measure("Units left empty"),
}
_DECIMALS_UNLESS_MONEY = 2
_MOST_POLICIES_ACROSS = 5


def sweep_sheets(
    axes: Axes,
    results: Mapping[CellKey, Result],
    estimates: Mapping[str, Mapping[CellKey, Estimate]],
    measure: Measure,
    notes: Sequence[str],
) -> list[Sheet]:
    """Return tables with a row for each cell, and a column for each policy in `estimates`.

    There is one table, unless so many policies would not fit across a page.
    """
    decimals = _DECIMALS_UNLESS_MONEY
    if measure.is_money:
        # All rows get the decimals that the cell with the least money needs.
        decimals = decimals_for(min(float(result.hindsight.mean()) for result in results.values()))
    title = f"{describe_sweep(results)}. {measure.label}, with its 95% half-width."

    policies = list(estimates)
    _, across = even_rows(len(policies), _MOST_POLICIES_ACROSS)
    sheets = []
    for first in range(0, len(policies), across):
        names = policies[first : first + across]
        rows = []
        for cell in cells_of(axes):
            texts = [_text(estimates[name].get(key_of(cell)), measure, decimals) for name in names]
            rows.append([*map(value_label, cell.values()), *texts])
        sheets.append(Sheet([*axes, *names], rows, title, text_columns=len(axes)))
        title = "The same, for further policies."
    sheets[-1] = replace(sheets[-1], notes=notes)
    return sheets


def describe_sweep(results: Mapping[CellKey, Result]) -> str:
    """Return text such as "hotel: 1,000 episodes in each cell, seed 0"."""
    first = next(iter(results.values()))
    text = f"{counted_episodes(first)} in each cell, seed {first.seed}"
    forecasts = {describe_forecast(result) for result in results.values()}
    if len(forecasts) == 1:
        text += forecasts.pop()
    if first.integer:
        text += ", against the optimum in whole sales"
    # The title gives what all cells share, and the axes give the rest.
    shared = []
    if all(result.problem.name == first.problem.name for result in results.values()):
        shared.append(first.problem.name)
    scales = {result.problem.scale for result in results.values()}
    if len(scales) == 1 and first.problem.scale != 1:
        shared.append(f"scale {first.problem.scale:g}")
    return f"{', '.join(shared)}: {text}" if shared else text


def _text(estimate: Estimate | None, measure: Measure, decimals: int) -> str:
    if estimate is None:
        return "-"
    return with_halfwidth(
        measure.factor * estimate.mean, measure.factor * estimate.halfwidth, decimals
    )
