"""The figure and the page of a benchmark."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib.figure import Figure

from rm_gym.report.document import Section, picture, write_page
from rm_gym.report.figures import check_figure_path, drawing, label, label_log_axis, save, styles
from rm_gym.studies.standings import Benchmark
from rm_gym.support.files import PathLike


def plot_benchmark(result: Benchmark, path: PathLike) -> None:
    """Draw each policy's score on each suite, with its interval, as PNG, PDF or SVG."""
    check_figure_path(path)
    with _scores(result) as figure:
        save(figure, path)


def write_benchmark_page(result: Benchmark, path: PathLike) -> None:
    *suites, scores = result.sheets()
    with _scores(result) as figure:
        drawn = picture(figure, "Each policy's score on each suite.")
    sections = [
        Section("Scores", "", [scores], [drawn]),
        *(Section(name, "", [sheet]) for name, sheet in zip(result.suites, suites, strict=True)),
    ]
    lead = f"The best score is that of {result.ranked()[0]}."
    if any(math.isnan(score.value) for score in filter(None, map(result.score, result.policies))):
        lead = "Some scores are undefined, and the notes below say why."
    write_page(path, "Benchmark", lead, sections, result.version)


@contextmanager
def _scores(result: Benchmark) -> Iterator[Figure]:
    names = result.ranked()
    looks = styles(names)
    with drawing(1.6 + 2.7 * len(result.suites), 1.3 + 0.3 * len(names)) as figure:
        panels = figure.subplots(1, len(result.suites), sharey=True, squeeze=False)[0]
        for axes, suite in zip(panels, result.suites, strict=True):
            count = sum(task.suite == suite for task in result.tasks)
            axes.axvline(1.0, color="#888888", linewidth=0.8)
            for row, name in enumerate(names):
                score = result.score(name, suite)
                if score and math.isnan(score.value):
                    axes.text(
                        0.02, row, "undefined", va="center", transform=axes.get_yaxis_transform()
                    )
                elif score:
                    fill = "full" if score.problems == count else "none"
                    axes.plot([score.low, score.high], [row, row], color=looks[name]["color"])
                    axes.plot(score.value, row, markersize=6, fillstyle=fill, **looks[name])
            axes.set(xscale="log", title=label(suite))
            label_log_axis(axes.xaxis, most_ticks=4)
        panels[0].set_yticks(range(len(names)), [label(name, 26) for name in names])
        panels[0].set_ylim(len(names) - 0.5, -0.5)
        figure.supxlabel("Regret over T²'s, with its 95% interval. Lower is better.", fontsize=10)
        yield figure
