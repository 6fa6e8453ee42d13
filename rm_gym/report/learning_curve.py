"""The figure of an agent's regret on the validation episodes, as training goes on."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rm_gym.report.figures import (
    new_figure,
    policy_styles,
    save_png_and_pdf,
    use_log_y_axis,
    use_plain_ticks,
)
from rm_gym.support.sheets import write_csv


def plot_learning_curve(
    history: Sequence[tuple[int, float, float]],
    rule_regrets: Mapping[str, float],
    algorithm: str,
    stem: Path,
    measure: str,
) -> None:
    """Write the curve as PNG and PDF, and its data as CSV.

    Args:
        history: For each validation, the steps so far, the mean regret and its 95% half-width.
        rule_regrets: The regrets of "t2" and then of the strongest rule on the same episodes, which
            are drawn as level lines.
        algorithm: The name of the training algorithm, for the legend.
        stem: The path of the three files, without an ending.
        measure: What the regrets are, in words for the y axis.
    """
    steps, regret, halfwidth = np.array(history).T
    styles = policy_styles([algorithm, *rule_regrets])
    with new_figure(6.0, 3.6) as figure:
        axes = figure.subplots()
        axes.plot(steps, regret, label=algorithm, **styles[algorithm])
        axes.fill_between(
            steps,
            regret - halfwidth,
            regret + halfwidth,
            color=styles[algorithm]["color"],
            alpha=0.2,
            linewidth=0,
        )
        for name, level in rule_regrets.items():
            label = "T²" if name == "t2" else name
            axes.axhline(level, color=styles[name]["color"], linestyle="--", label=label)
        if min(*rule_regrets.values(), regret.min()) > 0:
            use_log_y_axis(axes)
        y_label = f"Validation {measure}, with 95% band"
        axes.set(xlabel="Training steps", ylabel=y_label, xlim=(0, None))
        axes.locator_params(axis="x", nbins=5)
        use_plain_ticks(axes.xaxis)
        axes.legend()
        save_png_and_pdf(figure, stem)
    strongest = list(rule_regrets)[-1]
    headers = ["steps", "regret", "halfwidth", "t2_regret", "rule", "rule_regret"]
    rows = [(*row, rule_regrets["t2"], strongest, rule_regrets[strongest]) for row in history]
    write_csv(stem.with_suffix(".csv"), headers, rows)
