"""The figure of a benchmark's scores, and the HTML page that shows it with the tables."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rm_gym.report.document import Section, picture_of, write_page
from rm_gym.report.figures import (
    PolicyStyle,
    finish_figure,
    label_log_axis,
    new_figure,
    policy_styles,
)
from rm_gym.studies.standings import Benchmark, table_order
from rm_gym.support.files import PathLike
from rm_gym.support.sheets import even_rows
from rm_gym.support.terminal import short_label

_MOST_PANELS_ACROSS = 3
_LONGEST_LABEL = 26  # characters


def plot_benchmark(result: Benchmark, path: PathLike | None = None) -> Figure:
    """Draw each policy's score on each suite of a benchmark, with its 95% interval.

    The figure has a panel for each suite, in which the policies that played it are ranked, best
    first. A hollow marker means that the policy played only some of the suite's problems.

    Args:
        result: What `benchmark` or `Benchmark.load` returned.
        path: A file to write, if you want one. Its ending, .png, .pdf or .svg, sets the format.

    Returns:
        The Matplotlib figure, which a notebook shows if it is the last value of a cell.

    Raises:
        InputError: If the path has another ending, or cannot be written.

    Example:
        >>> import rm_gym
        >>> suites = {"mine": ["two-class"]}
        >>> result = rm_gym.benchmark("bayes", suites, episodes=50, rivals=["lp"], floors=False)
        >>> figure = rm_gym.plot_benchmark(result)
        >>> [panel.get_title("left") for panel in figure.axes]
        ['mine']
    """
    return finish_figure(_scores_figure(result), path)


def write_benchmark_page(result: Benchmark, path: PathLike) -> None:
    """Write a page with the scores and their figure, and then a section for each suite."""
    *suite_sheets, scores_sheet = result.sheets()
    picture = picture_of(_scores_figure(result), "Each policy's score on each suite.")
    sections = [Section("Scores", "", sheets=[scores_sheet], pictures=[picture])]
    for suite, sheet in zip(result.suites, suite_sheets, strict=True):
        sections.append(Section(suite, "", sheets=[sheet]))

    scores = [result.score(name) for name in result.policies]
    if any(score is not None and math.isnan(score.value) for score in scores):
        lead = "Some scores are undefined, and the notes below say why."
    else:
        lead = f"The best score is that of {result.ranked()[0]}."
    write_page(path, "Benchmark", lead, sections, result.version)


def _scores_figure(result: Benchmark) -> Figure:
    """Draw the figure of scores, with a panel for each suite."""
    orders = {suite: table_order(result, suite) for suite in result.suites}
    most_rows = max(map(len, orders.values()))
    rows, columns = even_rows(len(orders), _MOST_PANELS_ACROSS)
    longest_label = min(max(map(len, result.policies)), _LONGEST_LABEL)
    width = max(columns * (2.9 + 0.08 * longest_label), 6.0)  # inches
    height = 0.4 + rows * (0.8 + 0.24 * most_rows)
    styles = policy_styles(result.ranked())
    with new_figure(width, height) as figure:
        for place, (suite, policies) in enumerate(orders.items(), start=1):
            axes = figure.add_subplot(rows, columns, place)
            _draw_suite(axes, result, suite, {name: styles[name] for name in policies})
            labels = [short_label(name, _LONGEST_LABEL) for name in policies]
            axes.set_yticks(range(len(policies)), labels)
            axes.set_ylim(most_rows - 0.5, -0.5)  # The first row is at the top.
        figure.supxlabel("Regret over T²'s, with its 95% interval. Lower is better.", fontsize=10)
    return figure


def _draw_suite(axes: Axes, result: Benchmark, suite: str, styles: dict[str, PolicyStyle]) -> None:
    """Draw a row for each policy in `styles`, with its score, and a line at T²'s score of 1."""
    task_count = sum(task.suite == suite for task in result.tasks)
    axes.axvline(1.0, color="#888888", linewidth=0.8)
    for row, name in enumerate(styles):
        score = result.score(name, suite)
        assert score is not None  # Only those that played the suite have a row.
        if math.isnan(score.value):
            # With this transform, x is a share of the panel's width.
            axes.text(0.02, row, "undefined", va="center", transform=axes.get_yaxis_transform())
        else:
            fill = "full" if score.problems == task_count else "none"
            axes.plot([score.low, score.high], [row, row], color=styles[name]["color"])
            axes.plot(score.value, row, markersize=6, fillstyle=fill, **styles[name])
    axes.set(xscale="log", title=short_label(suite))
    label_log_axis(axes.xaxis, most_ticks=4)
