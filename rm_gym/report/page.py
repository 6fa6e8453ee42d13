"""The report of an evaluation."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.report import charts
from rm_gym.report.backtest_charts import backtest_sections
from rm_gym.report.benchmark_figure import write_benchmark_page
from rm_gym.report.conclusion import opening_sections
from rm_gym.report.document import Section, write_page
from rm_gym.results.result import Result, describe, gain_over_fcfs, printout_of
from rm_gym.simulation.losses import Breakdown
from rm_gym.studies.standings import Benchmark
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.files import PathLike, check_writable
from rm_gym.support.sheets import Sheet, decimals_for, number

_MOST_CLASSES, _LARGEST_LOSSES = 40, 10
_MOST_RESOURCES = 8


Breakdowns = Mapping[str, Breakdown]


def write_report(result: Result | Benchmark, path: PathLike) -> None:
    """Write one self-contained HTML page: the ranking, and where each policy lost its money."""
    check_writable(path)
    if isinstance(result, Benchmark):
        write_benchmark_page(result, path)
        return
    regrets = dict(sorted(result.regret.items(), key=lambda pair: pair[1].mean()))
    breakdowns = {name: result.breakdown()[name] for name in regrets}
    decimals = decimals_for(float(result.hindsight.mean()))
    table, differences, outcomes = printout_of(result).sheets(ranked=True)
    sections = [
        *opening_sections(result),
        Section(
            "Ranking",
            "Regret is the revenue that a policy missed, beside a seller who knew all requests in "
            "advance. The index is its revenue as a share of that seller's.",
            [replace(table, title=table.title.splitlines()[-1]), *outcomes],
            [
                charts.ranking({name: result.estimate(one) for name, one in regrets.items()}),
                charts.distributions(regrets),
            ],
        ),
        *backtest_sections(result, list(regrets)),
        Section(
            "Paired differences from T²",
            "All policies met the same requests, so each difference is taken episode by episode."
            if differences
            else "Evaluate t2 beside other policies to see their differences from it.",
            differences,
        ),
        _losses(result, breakdowns, decimals),
        _acceptance(result.problem, breakdowns),
        _capacity(result.problem, breakdowns),
        _settings(result),
    ]
    best = next(iter(regrets))
    lead = (
        f"{describe(result)}. The lowest mean regret is that of {best}, which earned "
        f"{result.index[best].mean():.2%} of the hindsight optimum."
    )
    if gain := gain_over_fcfs(result):
        lead = f"{lead} {gain.in_money()}"
    if result.reading:
        lead = f"{result.headline()} {describe(result)}."
    write_page(path, f"Admission control on {result.problem.name}", lead, sections, result.version)


def _losses(result: Result, breakdowns: Breakdowns, decimals: int) -> Section:
    words = kind_of(result.problem).words
    causes = ["wrong_accepts", "wrong_rejects", *words.other_causes]
    headers = ["policy", *(cause.replace("_", " ") for cause in causes), "regret"]
    rows, notes = [], []
    for name in breakdowns:
        amounts = [getattr(result.causes()[name], cause) for cause in causes]
        regret = (result.hindsight - result.revenue[name]).mean()
        amounts += [regret - sum(amounts), regret] if result.integer else [regret]
        rows.append([name, *(number(amount, decimals) for amount in amounts)])
    if result.integer:
        headers.insert(-1, "rounding")
        notes.append("Decisions are charged against the LP, which may sell fractions of a request.")
    losses = {name: one.wrong_accepts + one.wrong_rejects for name, one in breakdowns.items()}

    def cells(classes: Ints) -> list[str]:
        return [number(loss[:, classes].sum(), decimals) for loss in losses.values()]

    weights = np.sum([loss.sum(axis=0) for loss in losses.values()], axis=0)
    by_class = _class_rows(result.problem, weights, cells, _LARGEST_LOSSES, ranked=True)
    by_class.append(["all classes", *cells(np.arange(result.problem.num_classes))])
    ceiling = max(float(loss.sum(axis=1).max()) for loss in losses.values())
    return Section(
        "Where each policy lost its money",
        words.loss_method + " Amounts are means per episode, and sum to the regret.",
        [Sheet(headers, rows, notes=notes), Sheet(["wrong decisions by class", *losses], by_class)],
        [charts.losses_over_time(name, parts, ceiling) for name, parts in breakdowns.items()],
    )


def _acceptance(problem: Problem, breakdowns: Breakdowns) -> Section:
    requests, is_blocking = (
        next(iter(breakdowns.values())).requests,
        kind_of(problem).words.shows_blocking,
    )

    def cells(classes: Ints) -> list[str]:
        asked = requests[classes].sum()
        shares = (
            f"{abs(is_blocking - parts.sales[classes].sum() / asked):.1%}" if asked else "-"
            for parts in breakdowns.values()
        )
        price = f"{problem.prices[classes[0]]:,.10g}" if len(classes) == 1 else "-"
        return [price, number(asked), *shares]

    rows = _class_rows(problem, requests * problem.prices, cells, _MOST_CLASSES, ranked=False)
    sheet = Sheet(["class", "price", "requests", *breakdowns], rows)
    text = f"The share of each class's requests that was {'not ' * is_blocking}sold."
    return Section(f"{'Blocking' if is_blocking else 'Acceptance'} by class", text, [sheet])


def _class_rows(
    problem: Problem, weights: Floats, cells: Callable[[Ints], list[str]], most: int, ranked: bool
) -> list[list[str]]:
    """A row per class or, on a large problem, for the weightiest and one for the rest."""
    order = np.argsort(-weights, kind="stable")
    shown, rest = order[:most] if ranked else np.sort(order[:most]), order[most:]
    rows = [[problem.class_names[j], *cells(np.array([j]))] for j in shown]
    return (
        [*rows, [f"{len(rest):,} other class{'es' * (len(rest) > 1)}", *cells(rest)]]
        if len(rest)
        else rows
    )


def _capacity(problem: Problem, breakdowns: Breakdowns) -> Section:
    load = problem.usage @ (next(iter(breakdowns.values())).requests * mean_durations(problem))
    pressure = load / np.where(problem.capacities > 0, problem.capacities, np.inf)
    shown = np.sort(np.argsort(-pressure, kind="stable")[:_MOST_RESOURCES])
    text = "The mean over the episodes."
    if len(shown) < problem.num_resources:
        text += f" Shown are the {len(shown)} most loaded of {problem.num_resources} resources."
    pictures = [charts.capacity(problem, breakdowns, resource) for resource in shown.tolist()]
    return Section(
        f"{'Use' if kind_of(problem).words.shows_use else 'Capacity'} over time",
        text,
        pictures=pictures,
    )


def _settings(result: Result) -> Section:
    rows = [
        [name, info.source, ", ".join(f"{k}={v}" for k, v in info.options.items() if v is not None)]
        for name, info in result.policies.items()
    ]
    problem = result.problem
    text = f"Resources: {problem.num_resources}. Classes: {problem.num_classes}."
    return Section("Settings", text, [Sheet(["policy", "source", "options"], rows, text_columns=3)])
