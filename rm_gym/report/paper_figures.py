"""The figures of the reproduction of Reiman and Wang (2007).

Each function here writes its figure as PNG and PDF and the figure's data as CSV, and returns the
figure for the page.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rm_gym.report.document import Picture, picture_of
from rm_gym.report.figures import (
    add_legend_below,
    new_figure,
    policy_styles,
    save_png_and_pdf,
    use_plain_ticks,
)
from rm_gym.report.scaling_figure import PANELS_SIZE, draw_panels, draw_regret
from rm_gym.results.statistics import estimate
from rm_gym.studies.scaling import Scaling
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import write_csv


def regret_figure(paper: Scaling, policies: list[str], folder: Path, number: int) -> Picture:
    """Draw the paper's Figure 1 or 5: regret, regret / k and regret / √k, against k."""
    stem = folder / f"figure-{number}"
    _write_regrets(stem, {"reiman-wang": paper}, policies)
    with new_figure(*PANELS_SIZE) as figure:
        draw_panels(figure, paper, policies)
        save_png_and_pdf(figure, stem)
        return picture_of(figure, f"Figure {number}. Regret of {' and '.join(policies)} against k.")


def two_studies_figure(studies: Mapping[str, Scaling], stem: Path, caption: str) -> Picture:
    """Draw regret / √k in two studies of the same policies, side by side."""
    policies = next(iter(studies.values())).policies
    _write_regrets(stem, studies, policies)
    with new_figure(*PANELS_SIZE) as figure:
        panels = figure.subplots(1, 2)
        for letter, axes, name in zip("ab", panels, studies, strict=True):
            draw_regret(axes, studies[name], policies, power=0.5, logarithmic=False)
            axes.set_title(f"({letter}) {name[0].upper()}{name[1:]}")
        add_legend_below(figure, panels[-1], policies)
        save_png_and_pdf(figure, stem)
        return picture_of(figure, caption)


def _write_regrets(stem: Path, studies: Mapping[str, Scaling], policies: Sequence[str]) -> None:
    """Write the data of a figure of regret, with a row for each study, policy and k."""
    rows = [
        (name, policy, k, regret.mean, regret.halfwidth, regret.mean / k, regret.mean / k**0.5)
        for name, study in studies.items()
        for policy in policies
        for k, regret in zip(study.scales, study.regret(policy), strict=True)
    ]
    headers = ["experiment", "policy", "k", "regret", "halfwidth", "over_k", "over_sqrt_k"]
    write_csv(f"{stem}.csv", headers, rows)


def revenue_figure(
    revenues: Mapping[str, Floats], pairs: list[tuple[str, str]], folder: Path, number: int
) -> Picture:
    """Draw the paper's Figure 2, 3 or 4: each episode's revenue, in a panel for each pair."""
    stem = folder / f"figure-{number}"
    rows = []
    with new_figure(5.0 * len(pairs), 3.4) as figure:
        panels = figure.subplots(1, len(pairs), squeeze=False, sharey=True)[0]
        for letter, axes, (first, second) in zip("ab", panels, pairs, strict=False):
            title = "Bands: 95% interval of each mean"
            if len(pairs) > 1:
                title = f"({letter}) {title}"
            points = _draw_revenues(axes, revenues, first, second, title)
            rows += [(letter, *point) for point in points]
        save_png_and_pdf(figure, stem)
        write_csv(f"{stem}.csv", ["panel", "policy", "rank", "episode", "revenue"], rows)
        compared = "; ".join(" and ".join(pair) for pair in pairs)
        return picture_of(figure, f"Figure {number}. Revenue in each episode at k = 1: {compared}.")


def _draw_revenues(
    axes: Axes, revenues: Mapping[str, Floats], first: str, second: str, title: str
) -> list[tuple[object, ...]]:
    """Draw two policies' revenues, with the episodes in rising order of the first's.

    The first policy is thus a rising line, and the second is points around it. Return what was
    drawn, as the policy, the rank, the episode and the revenue of each point.
    """
    episodes = np.argsort(revenues[first], kind="stable")
    ranks = np.arange(1, len(episodes) + 1)
    styles = policy_styles([first, second])
    points: list[tuple[object, ...]] = []
    for name, line_style in ((first, "-"), (second, "")):
        revenue = revenues[name][episodes]
        axes.plot(ranks, revenue, linestyle=line_style, markersize=3, label=name, **styles[name])
        low, high = estimate(revenue).interval
        axes.axhspan(low, high, color=styles[name]["color"], alpha=0.2, linewidth=0)
        points += [(name, *point) for point in zip(ranks, episodes, revenue, strict=True)]
    axes.set(xlabel=f"Episode, in order of revenue under {first}", ylabel="Revenue")
    axes.set_title(title)
    use_plain_ticks(axes.yaxis)
    axes.legend(loc="upper left", ncols=2)
    return points
