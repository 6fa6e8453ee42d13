"""The figure of a sweep, and the HTML page that shows it with the tables."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from rm_gym.report.document import Section, picture_of, write_page
from rm_gym.report.figures import (
    add_legend_below,
    check_figure_path,
    finish_figure,
    new_figure,
    policy_styles,
    use_log_y_axis,
    use_plain_ticks,
)
from rm_gym.results.statistics import Estimate
from rm_gym.studies.sweeps.axes import AxisValue, Cell, CellKey, cells_of, key_of, value_label
from rm_gym.studies.sweeps.grid import Sweep, estimates_by_policy, sheets_of
from rm_gym.studies.sweeps.tables import MEASURES, describe_sweep
from rm_gym.support.errors import InputError
from rm_gym.support.files import PathLike
from rm_gym.support.limits import Limit
from rm_gym.support.sheets import even_rows
from rm_gym.support.terminal import short_label

_PANELS = Limit(36, "panels", "Put the axis with the most values first.")
_MOST_PANELS_ACROSS = 4
_MOST_TICKS = 7
# An axis whose values span so large a factor is drawn logarithmically.
_LOGARITHMIC_X_FROM = 16
_LOGARITHMIC_Y_FROM = 50
_ROUNDING = 1e-9  # A mean this small, beside the largest, counts as 0.
_MISSING = Estimate(math.nan, math.nan, math.nan)


def plot_sweep(
    study: Sweep, path: PathLike | None = None, y: str = "regret", *, log_y: bool | None = None
) -> Figure:
    """Draw a line with its 95% interval for each policy, along the first axis of a sweep.

    There is a panel for each value of a second axis, or for each combination of further axes. A
    line has a gap where its policy refused the cell. If the first axis spans a factor of 16 or
    more in growing steps, it is drawn logarithmically.

    Args:
        study: What `sweep` or `Sweep.load` returned.
        path: A file to write, if you want one. Its ending, .png, .pdf or .svg, sets the format.
        y: The quantity to draw, such as "regret", "revenue" or "index", as in `Sweep.estimates`.
        log_y: Whether the vertical axis is logarithmic. By default it is if the means are all
            above 0, and span a factor of 50 or more.

    Returns:
        The Matplotlib figure, which a notebook shows if it is the last value of a cell.

    Raises:
        InputError: If `y` is unknown, or `log_y` is set and some mean is not above 0. Also if the
            path has another ending or cannot be written, or if there would be over 36 panels.

    Example:
        >>> import rm_gym
        >>> over = {"demand_scale": [0.8, 1.0, 1.2], "capacity_scale": [1, 2]}
        >>> study = rm_gym.sweep("two-class", ["t2", "lp"], over, episodes=20)
        >>> figure = rm_gym.plot_sweep(study, y="index")
        >>> [axes.get_title("left") for axes in figure.axes]
        ['capacity_scale = 1', 'capacity_scale = 2']
    """
    if path is not None:
        check_figure_path(path)
    return finish_figure(_sweep_figure(study, y, log_y), path)


def write_sweep_page(study: Sweep, path: PathLike) -> None:
    """Write a page with the figure and the table of the regret, the revenue and the index."""
    has_room = _panel_count(study.axes) <= _PANELS.most
    sections = []
    for y in ("regret", "revenue", "index"):
        label = MEASURES[y].label
        pictures = []
        if has_room:
            figure = _sweep_figure(study, y, log_y=None)
            pictures.append(picture_of(figure, f"{label}, with its 95% interval."))
        tables = [replace(sheet, notes=[]) for sheet in sheets_of(study, y)]
        sections.append(Section(label, "", sheets=tables, pictures=pictures))
    notes = list(study.notes)
    if not has_room:
        notes.append("The sweep has too many panels to be drawn.")
    if notes:
        sections.insert(0, Section("Notes", "", points=notes))
    title = f"Sweep over {' and '.join(study.axes)}"
    write_page(path, title, f"{describe_sweep(study.results)}.", sections, study.version)


def check_panels(axes: Mapping[str, list[AxisValue]]) -> None:
    """Raise an `InputError` if the figure of a sweep with these axes would be too large."""
    _PANELS.check(_panel_count(axes), "The figure")


def _panel_count(axes: Mapping[str, list[AxisValue]]) -> int:
    _, *later_axes = axes.values()
    return math.prod(map(len, later_axes))


def _sweep_figure(study: Sweep, y: str, log_y: bool | None) -> Figure:
    check_panels(study.axes)
    # A policy that played no cell gets no line, and no place in the legend.
    estimates = {
        name: by_cell for name, by_cell in estimates_by_policy(study, y).items() if by_cell
    }
    means = [estimate.mean for by_cell in estimates.values() for estimate in by_cell.values()]
    if log_y is None:
        is_above_zero = min(means) > _ROUNDING * max(means)
        log_y = is_above_zero and max(means) >= _LOGARITHMIC_Y_FROM * min(means)
    elif log_y and min(means) <= 0:
        raise InputError(f"Some mean of {y} is not above 0, so the axis cannot be logarithmic.")
    first_axis, *later_axes = study.axes
    panel_cells = cells_of({axis: study.axes[axis] for axis in later_axes})
    rows, columns = even_rows(len(panel_cells), _MOST_PANELS_ACROSS)
    width = max(0.8 + 3.0 * columns, 6.0)  # inches
    with new_figure(width, 0.8 + 2.8 * rows) as figure:
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for axes, panel_cell in zip(panels, panel_cells, strict=False):
            _draw_panel(axes, study, estimates, panel_cell, MEASURES[y].factor, log_y)
            axes.set_xlabel(short_label(first_axis))
            if axes.get_subplotspec().is_first_col():
                axes.set_ylabel(MEASURES[y].label)
        for spare in panels[len(panel_cells) :]:
            spare.remove()
        if log_y:
            use_log_y_axis(panels[0])
        else:
            use_plain_ticks(panels[0].yaxis)
            if y == "regret":  # Regrets are compared by their ratios, so their axis starts at 0.
                panels[0].set_ylim(bottom=-0.02 * panels[0].get_ylim()[1])
        add_legend_below(figure, panels[0], list(estimates))
    return figure


def _draw_panel(
    axes: Axes,
    study: Sweep,
    estimates: Mapping[str, Mapping[CellKey, Estimate]],
    panel_cell: Cell,
    factor: float,
    log_y: bool,
) -> None:
    """Draw each policy along the first axis, where the other axes have the panel's values."""
    first_axis = next(iter(study.axes))
    positions = _lay_out_values(axes, study.axes[first_axis])
    keys = [key_of({first_axis: value} | panel_cell) for value in positions]
    places = list(positions.values())
    styles = policy_styles(study.policies)
    for policy, by_cell in estimates.items():
        means = factor * np.array([by_cell.get(key, _MISSING).mean for key in keys])
        halfwidths = factor * np.array([by_cell.get(key, _MISSING).halfwidth for key in keys])
        # An interval that reached 0 would stretch a logarithmic axis without end.
        low = np.maximum(means - halfwidths, means / 10) if log_y else means - halfwidths
        high = means + halfwidths
        colour = styles[policy]["color"]
        axes.plot(places, means, **styles[policy])
        axes.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.vlines(places, low, high, color=colour, linewidth=1)  # A lone cell has no band.
    settings = [f"{axis} = {value_label(value)}" for axis, value in panel_cell.items()]
    axes.set_title("\n".join(short_label(setting, 36) for setting in settings))


def _lay_out_values(axes: Axes, values: list[AxisValue]) -> dict[AxisValue, float]:
    """Mark the values along the x axis, and return their positions from left to right.

    Numbers stand where they belong. Any other values stand evenly spaced, in the order given.
    """
    numbers = sorted(v for v in values if isinstance(v, int | float) and not isinstance(v, bool))
    if len(numbers) < len(values):
        labels = [short_label(value_label(value), 16) for value in values]
        is_crowded = sum(map(len, labels)) > 28
        if is_crowded:
            axes.set_xticks(range(len(values)), labels, rotation=30, ha="right")
        else:
            axes.set_xticks(range(len(values)), labels)
        axes.set_xlim(-0.4, len(values) - 0.6)
        return {value: float(position) for position, value in enumerate(values)}

    if numbers[0] > 0 and numbers[-1] / numbers[0] >= _LOGARITHMIC_X_FROM and _grows(numbers):
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(numbers[:: math.ceil(len(numbers) / _MOST_TICKS)])
    elif all(float(number).is_integer() for number in numbers):
        axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True))
    use_plain_ticks(axes.xaxis)
    return {number: float(number) for number in numbers}


def _grows(numbers: list[float]) -> bool:
    """Say whether the steps grow, as from 1 to 4 to 16, and do not stay even, as in 1 to 20."""
    return numbers[-1] - numbers[-2] > 2 * (numbers[1] - numbers[0])
