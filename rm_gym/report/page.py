"""`write_report`: the HTML page of an evaluation or a backtest.

This file orders the sections, and makes those that need only the revenues. Policies are ranked from
the lowest mean regret to the highest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rm_gym.report import charts
from rm_gym.report.backtest_charts import backtest_sections
from rm_gym.report.benchmark_figure import write_benchmark_page
from rm_gym.report.breakdown_sections import acceptance_section, capacity_section, losses_section
from rm_gym.report.conclusion import opening_sections
from rm_gym.report.document import Section, write_page
from rm_gym.report.policy_figure import policy_section
from rm_gym.report.sweep_figure import write_sweep_page
from rm_gym.results.result import Result, describe_episodes, gain_over_fcfs, printout_of
from rm_gym.studies.standings import Benchmark
from rm_gym.studies.sweeps.grid import Sweep
from rm_gym.support.arrays import Floats
from rm_gym.support.files import PathLike, check_writable
from rm_gym.support.sheets import Sheet


def write_report(result: Result | Benchmark | Sweep, path: PathLike) -> None:
    """Write a result as one HTML page, with its figures inside, that needs no network.

    The page of an evaluation ranks the policies, and shows where each lost its money, which classes
    it sold, the picture of `plot_policy`, and how each used capacity. That of a backtest adds what
    each policy would have earned, how the table was read, and the forecasts beside what came. That
    of a benchmark has its scores and its tables.

    The first report of a `Result` replays its episodes, as `Result.breakdown` does.

    Args:
        result: What `evaluate`, `backtest`, `benchmark` or `sweep` returned, or the same loaded
            from a file.
        path: The file to write.

    Raises:
        InputError: If the file cannot be written.

    Example:
        >>> import pathlib
        >>> import tempfile
        >>> import rm_gym
        >>> result = rm_gym.evaluate("two-class", ["t2", "lp"], episodes=20)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = pathlib.Path(folder, "report.html")
        ...     rm_gym.write_report(result, page)
        ...     print("Where each policy lost its money" in page.read_text(encoding="utf-8"))
        True
    """
    check_writable(path)
    if isinstance(result, Benchmark):
        write_benchmark_page(result, path)
    elif isinstance(result, Sweep):
        write_sweep_page(result, path)
    else:
        _write_result_page(result, path)


def _write_result_page(result: Result, path: PathLike) -> None:
    unranked_regrets = result.regret
    ranked = sorted(unranked_regrets, key=lambda name: unranked_regrets[name].mean())
    regrets = {name: unranked_regrets[name] for name in ranked}
    breakdowns = {name: result.breakdown()[name] for name in ranked}
    policies_sheet, difference_sheets, outcome_sheets = printout_of(result).sheets(ranked=True)
    sections = [
        *opening_sections(result),
        _ranking_section(result, regrets, policies_sheet, outcome_sheets),
        *backtest_sections(result, ranked),
        _differences_section(difference_sheets),
        losses_section(result, breakdowns),
        acceptance_section(result.problem, breakdowns),
        policy_section(result, ranked),
        capacity_section(result, breakdowns),
        _settings_section(result),
    ]
    title = f"Admission control on {result.problem.name}"
    write_page(path, title, _lead(result, best=ranked[0]), sections, result.version)


def _lead(result: Result, best: str) -> str:
    """Return the page's first paragraph, which says what was played and what came of it."""
    if result.reading is not None:
        return f"{result.headline()} {describe_episodes(result)}."
    lead = (
        f"{describe_episodes(result)}. The lowest mean regret is that of {best}, which earned "
        f"{result.index[best].mean():.2%} of the hindsight optimum."
    )
    # A backtest that was saved in an older format has a gain, but no record of its reading.
    gain = gain_over_fcfs(result)
    if gain is not None:
        lead += f" {gain.in_money()}"
    return lead


def _ranking_section(
    result: Result,
    regrets: Mapping[str, Floats],
    policies_sheet: Sheet,
    outcome_sheets: Sequence[Sheet],
) -> Section:
    # The page's lead already says what the earlier lines of the table's title do.
    last_title_line = policies_sheet.title.splitlines()[-1]
    estimates = {name: result.estimate(regret) for name, regret in regrets.items()}
    return Section(
        "Ranking",
        "Regret is the revenue that a policy missed, beside a seller who knew all requests in "
        "advance. The index is its revenue as a share of that seller's.",
        sheets=[replace(policies_sheet, title=last_title_line), *outcome_sheets],
        pictures=[charts.mean_regrets(estimates), charts.regret_distributions(regrets)],
    )


def _differences_section(sheets: Sequence[Sheet]) -> Section:
    if sheets:
        text = "All policies met the same requests, so each difference is taken episode by episode."
    else:
        text = "Evaluate t2 beside other policies to see their differences from it."
    return Section("Paired differences from T²", text, sheets)


def _settings_section(result: Result) -> Section:
    rows = []
    for name, info in result.policies.items():
        options = [f"{key}={value}" for key, value in info.options.items() if value is not None]
        rows.append([name, info.source, ", ".join(options)])
    problem = result.problem
    return Section(
        "Settings",
        f"Resources: {problem.num_resources}. Classes: {problem.num_classes}.",
        sheets=[Sheet(["policy", "source", "options"], rows, text_columns=3)],
    )
