"""An agent's validation regret during training."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rm_gym.report.figures import drawing, log_y, plain_ticks, save_for_print, styles
from rm_gym.support.sheets import write_csv


def plot_learning_curve(
    history: Sequence[tuple[int, float, float]],
    t2_regret: float,
    algorithm: str,
    stem: Path,
    measure: str,
) -> None:
    """Write the curve as PNG, PDF and CSV."""
    steps, regret, halfwidth = np.array(history).T
    looks = styles([algorithm, "t2"])
    with drawing(6.0, 3.6) as figure:
        axes = figure.subplots()
        axes.plot(steps, regret, label=algorithm, **looks[algorithm])
        band = regret - halfwidth, regret + halfwidth
        axes.fill_between(steps, *band, color=looks[algorithm]["color"], alpha=0.2, linewidth=0)
        axes.axhline(t2_regret, color=looks["t2"]["color"], linestyle="--", label="T²")
        if min(t2_regret, regret.min()) > 0:
            log_y(axes)
        axes.set(
            xlabel="Training steps", ylabel=f"Validation {measure}, with 95% band", xlim=(0, None)
        )
        axes.locator_params(axis="x", nbins=5)
        plain_ticks(axes.xaxis)
        axes.legend()
        save_for_print(figure, stem)
    headers = ["steps", "regret", "halfwidth", "t2_regret"]
    write_csv(stem.with_suffix(".csv"), headers, [(*row, t2_regret) for row in history])
