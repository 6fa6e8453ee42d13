"""Regret against the scale k."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rm_gym.report.figures import drawing, label, log_y, plain_ticks, save, styles
from rm_gym.studies.scaling import Scaling
from rm_gym.support.files import PathLike

PANELS_SIZE = (10.0, 3.4)
_PANELS = {0.0: "Regret", 1.0: "Regret / k", 0.5: "Regret / √k"}


def plot_scaling(study: Scaling, path: PathLike) -> None:
    """Write a log-log figure of a scaling study, as PNG, PDF or SVG by the file's ending."""
    with drawing(*PANELS_SIZE) as figure:
        draw_panels(figure, study, study.policies)
        save(figure, path)


def draw_panels(figure: Figure, study: Scaling, policies: Sequence[str]) -> None:
    for letter, axes, power in zip("abc", figure.subplots(1, 3), _PANELS, strict=True):
        draw_regret(axes, study, policies, power)
        axes.set_title(f"({letter}) {_PANELS[power]}")
    legend_below(figure, axes, policies)


def legend_below(figure: Figure, axes: Axes, policies: Sequence[str]) -> None:
    names = [label(name, 40) for name in policies]
    figure.legend(axes.get_lines(), names, loc="outside lower center", ncols=min(len(names), 4))


def draw_regret(
    axes: Axes, study: Scaling, policies: Sequence[str], power: float, logarithmic: bool = True
) -> None:
    """One line per policy, with its 95% band. A regret of 0 makes the axis linear."""
    looks, scales, all_means = styles(policies), study.scales, []
    for policy in policies:
        means, spread = np.array([(e.mean, e.halfwidth) for e in study.regret(policy, power)]).T
        axes.plot(scales, means, **looks[policy])
        low = np.maximum(
            means - spread, means / 10 if logarithmic else 0
        )  # Keeps a log axis finite.
        axes.fill_between(
            scales, low, means + spread, color=looks[policy]["color"], alpha=0.2, lw=0
        )
        all_means.extend(means)
    if logarithmic and min(all_means) > 0:
        log_y(axes)
    else:
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
    axes.set_xscale("log", base=2)
    axes.set_xticks(scales[:: -(-len(scales) // 5)])
    axes.xaxis.set_minor_locator(NullLocator())
    plain_ticks(axes.xaxis)
    axes.set(xlabel="Scale k", ylabel=f"{_PANELS[power]}, with 95% band")
