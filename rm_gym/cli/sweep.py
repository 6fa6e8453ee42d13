"""`rm-gym sweep`, which repeats an evaluation for every combination of some settings.

The docstring of the command is its `--help`.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, one_of, shown
from rm_gym.support.files import write_text
from rm_gym.support.terminal import stdout_to_stderr

if TYPE_CHECKING:
    from rm_gym.model.streams import SplitName
    from rm_gym.studies.sweeps.axes import AxisValue


def sweep(
    over: Annotated[
        list[str],
        Option(
            metavar="AXIS=A,B,C",
            help="An axis and its values, such as demand_scale=0.8,1,1.2. Repeatable.",
        ),
    ],
    problem: Annotated[
        str, Argument(metavar="[PROBLEM]", help="A built-in name, a file, or file.py:function.")
    ] = common.DEFAULT_PROBLEM,
    policies: common.PolicyNames = None,
    episodes: Annotated[int | None, Option(help="In each cell: 1000, or the whole log.")] = None,
    seed: common.Seed = 0,
    scale: common.Scale = 1,
    arrivals: common.Arrivals = None,
    forecast: common.Forecast = None,
    forecast_scale: common.ForecastScale = 1,
    integer: common.Integer = False,
    gap: common.Gap = False,
    exact: common.Exact = False,
    split: common.Split = "evaluation",
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    y: Annotated[
        str, Option("--y", help="What the tables and the figure show, such as revenue or index.")
    ] = "regret",
    log_y: Annotated[
        bool | None,
        Option("--log-y/--linear-y", help="The figure's axis; by default its values decide."),
    ] = None,
    as_json: common.AsJson = False,
    out: common.ResultFile = None,
    csv: common.CsvFile = None,
    report: common.ReportFile = None,
    markdown: Annotated[
        Path | None, Option(metavar="FILE.md", help="Write the table as Markdown.")
    ] = None,
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write it as LaTeX.")] = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the sweep: .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Evaluate for every combination of some settings.

    An axis is scale, forecast_scale, demand_scale or capacity_scale; an option of a policy, such as
    t2.alpha; or an argument of the problem's generator, such as load.
    """
    import rm_gym
    from rm_gym.evaluation.evaluate import DEFAULT_POLICIES
    from rm_gym.studies.sweeps.tables import MEASURES

    axes = _parse_axes(over)
    one_of("--y", y, MEASURES)
    inputs = [problem, arrivals, forecast]
    common.check_result_outputs(out, csv, report, inputs)
    common.check_outputs([out, csv, report, markdown, latex, figure], inputs)
    if figure:
        from rm_gym.report.sweep_figure import check_panels

        common.check_figure(figure)
        check_panels(axes)

    with stdout_to_stderr():  # A user's policy or function may print.
        swept = _problem_or_function(problem, encoding, decimal)
        study = rm_gym.sweep(
            swept,
            policies or DEFAULT_POLICIES,
            axes,
            episodes,
            seed,
            scale,
            arrivals=_episodes_in(arrivals, swept, encoding, decimal),
            forecast=common.forecast_from(forecast, encoding, decimal),
            forecast_scale=forecast_scale,
            integer=integer,
            gap=gap,
            exact=exact,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            split=cast("SplitName", split),  # `sweep` checks it.
        )
    # The data is written first, so that it is not lost if no result has the quantity of --y.
    if out:
        study.save(out, progress=True)
    if csv:
        study.to_csv(csv)
    if report:
        rm_gym.write_report(study, report)
    common.announce_written(out, csv, report)
    if as_json:
        common.print_json(study.summary())
    else:
        print(study.to_text(y))
    if markdown:
        write_text(markdown, study.to_markdown(y))
    if latex:
        write_text(latex, study.to_latex(y))
    if figure:
        rm_gym.plot_sweep(study, figure, y, log_y=log_y)
    common.announce_written(markdown, latex, figure)


def _problem_or_function(name: str, encoding: str | None, decimal: str | None) -> Any:
    """Return what the argument names. A built-in name stays one, so that its generator is found."""
    import rm_gym
    from rm_gym.policies.importing import import_object
    from rm_gym.problems.builtin import PROBLEMS

    if name in PROBLEMS:
        return name
    if re.search(r"\.py:\w+$", name):
        return import_object(name)
    return rm_gym.load_problem(name, encoding=encoding, decimal=decimal)


def _episodes_in(log: Path | None, problem: Any, encoding: str | None, decimal: str | None) -> Any:
    """Return the log's path, for each cell to read by its own classes, unless flags say how."""
    import rm_gym

    if log is None or not (encoding or decimal):
        return log
    if callable(problem):
        raise InputError("With a function, save the log as UTF-8 with decimal points instead.")
    return rm_gym.load_arrivals(log, problem, encoding=encoding, decimal=decimal)


def _parse_axes(settings: list[str]) -> "dict[str, list[AxisValue]]":
    """Read the values of --over, such as "load=1,1.2,1.6"."""
    axes = {}
    for setting in settings:
        name, _, values = (part.strip() for part in setting.rpartition("="))
        texts = [text.strip() for text in values.split(",")]
        # In "load=1,2,scale=1,2", the text before the last "=" ends in values and another axis.
        has_second_axis = re.search(r"=[\d.,]+,[a-z_]+$", name) is not None
        if not name or not all(texts) or name in axes or has_second_axis:
            raise InputError(
                f"Cannot use --over {shown(setting)}; give --over once for each axis, as in "
                "--over load=1,1.2,1.6."
            )
        axes[name] = [_parse_value(text) for text in texts]
    return axes


def _parse_value(text: str) -> "AxisValue":
    """Return the number that the text spells, several for "4:2:0", or else the text itself."""
    from rm_gym.policies.rule_values import parse_number

    try:
        numbers = tuple(parse_number(part.lower()) for part in text.split(":"))
    except ValueError:
        return text
    return numbers if ":" in text else numbers[0]
