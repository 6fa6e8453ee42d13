"""The figure of regret against the scale k, for `plot_scaling` and for the paper's reproduction."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rm_gym.report.figures import (
    finish_figure,
    new_figure,
    policy_styles,
    use_log_y_axis,
    use_plain_ticks,
)
from rm_gym.studies.scaling import Scaling
from rm_gym.support.files import PathLike
from rm_gym.support.terminal import short_label

PANELS_SIZE = (10.0, 3.4)  # the width and height of a row of panels, in inches
# The panels, in order, by the power of k that each divides the regret by.
_QUANTITY_BY_POWER = {0.0: "Regret", 1.0: "Regret / k", 0.5: "Regret / √k"}
_MOST_SCALE_TICKS = 5
_MOST_LEGEND_COLUMNS = 4


def plot_scaling(study: Scaling, path: PathLike | None = None) -> Figure:
    """Draw each policy's regret against the scale k, with its 95% band.

    The figure has three log-log panels: the regret, regret / k and regret / √k. If some mean regret
    is 0, the y axes are linear instead.

    Args:
        study: What `scaling` returned.
        path: A file to write, if you want one. Its ending, .png, .pdf or .svg, sets the format.

    Returns:
        The Matplotlib figure, which a notebook shows if it is the last value of a cell.

    Raises:
        InputError: If the path has another ending, or cannot be written.

    Example:
        >>> import rm_gym
        >>> study = rm_gym.scaling("two-class", ["t2", "lp"], scales=[1, 4], episodes=20)
        >>> figure = rm_gym.plot_scaling(study)
        >>> [panel.get_title("left") for panel in figure.axes]
        ['(a) Regret', '(b) Regret / k', '(c) Regret / √k']
    """
    with new_figure(*PANELS_SIZE) as figure:
        draw_panels(figure, study, study.policies)
    return finish_figure(figure, path)


def draw_panels(figure: Figure, study: Scaling, policies: Sequence[str]) -> None:
    """Fill an empty figure with the panels of regret, regret / k and regret / √k."""
    panels = figure.subplots(1, len(_QUANTITY_BY_POWER))
    for letter, axes, power in zip("abc", panels, _QUANTITY_BY_POWER, strict=True):
        draw_regret(axes, study, policies, power)
        axes.set_title(f"({letter}) {_QUANTITY_BY_POWER[power]}")
    add_legend_below(figure, panels[-1], policies)


def add_legend_below(figure: Figure, axes: Axes, policies: Sequence[str]) -> None:
    """Give the figure one legend, from a panel that has a line for each of the policies."""
    labels = [short_label(name, max_length=40) for name in policies]
    columns = min(len(labels), _MOST_LEGEND_COLUMNS)
    figure.legend(axes.get_lines(), labels, loc="outside lower center", ncols=columns)


def draw_regret(
    axes: Axes, study: Scaling, policies: Sequence[str], power: float, logarithmic: bool = True
) -> None:
    """Draw a line of regret / k^power for each policy, with its 95% band.

    The y axis is logarithmic only if that is asked for and every mean regret is above 0.
    """
    styles = policy_styles(policies)
    scales = study.scales
    all_means: list[float] = []
    for policy in policies:
        regrets = study.regret(policy, power)
        means = np.array([regret.mean for regret in regrets])
        halfwidths = np.array([regret.halfwidth for regret in regrets])
        axes.plot(scales, means, **styles[policy])
        # A band that reached 0 would stretch a logarithmic axis without end.
        lowest_shown = means / 10 if logarithmic else 0
        low = np.maximum(means - halfwidths, lowest_shown)
        high = means + halfwidths
        axes.fill_between(scales, low, high, color=styles[policy]["color"], alpha=0.2, linewidth=0)
        all_means.extend(means)

    if logarithmic and min(all_means) > 0:
        use_log_y_axis(axes)
    else:
        _, top = axes.get_ylim()
        axes.set_ylim(bottom=-0.03 * top)  # The margin keeps a line at 0 off the axis.
    axes.set_xscale("log", base=2)
    tick_step = math.ceil(len(scales) / _MOST_SCALE_TICKS)
    axes.set_xticks(scales[::tick_step])
    axes.xaxis.set_minor_locator(NullLocator())
    use_plain_ticks(axes.xaxis)
    axes.set(xlabel="Scale k", ylabel=f"{_QUANTITY_BY_POWER[power]}, with 95% band")
