"""`rm-gym evaluate`, which compares policies, and `rm-gym report`, which presents a saved result.

The docstrings of the commands are their `--help`.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support import limits
from rm_gym.support.files import read_json
from rm_gym.support.terminal import stdout_to_stderr

if TYPE_CHECKING:
    from rm_gym.model.streams import SplitName


def evaluate(
    problem: common.ProblemName = common.DEFAULT_PROBLEM,
    policies: common.PolicyNames = None,
    episodes: Annotated[int | None, Option(help="1000 by default, or the whole log.")] = None,
    seed: common.Seed = 0,
    scale: common.Scale = 1,
    arrivals: Annotated[Path | None, Option(metavar="LOG", help="Replay a request log.")] = None,
    forecast: common.Forecast = None,
    forecast_scale: Annotated[float, Option(help="Multiplies the demand they expect.")] = 1,
    integer: Annotated[
        bool, Option("--integer", help="Use the integer hindsight optimum.")
    ] = False,
    gap: Annotated[bool, Option("--gap", help="Report the gap to the tightest bound.")] = False,
    exact: common.Exact = False,
    workers: common.Workers = 1,
    scheduler: common.Scheduler = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    as_json: common.AsJson = False,
    out: common.ResultFile = None,
    csv: common.CsvFile = None,
    report: common.ReportFile = None,
    split: Annotated[
        str, Option(help="validation has other episodes, to select on.")
    ] = "evaluation",
) -> None:
    """Compare policies with the hindsight optimum.

    The default policies are t2, lp and oa, and on reiman-wang also the trained agent ppo.
    """
    import rm_gym

    common.check_result_outputs(out, csv, report, inputs=[problem, arrivals, forecast])
    loaded_problem = rm_gym.load_problem(problem, encoding=encoding, decimal=decimal)
    with stdout_to_stderr():  # A user's policy may print.
        recorded_episodes = None
        if arrivals is not None:
            recorded_episodes = rm_gym.load_arrivals(
                arrivals, loaded_problem, encoding=encoding, decimal=decimal
            )
        result = rm_gym.evaluate(
            loaded_problem,
            policies or common.default_policies(problem, scale),
            episodes,
            seed,
            scale,
            arrivals=recorded_episodes,
            forecast=common.forecast_from(forecast, encoding, decimal),
            forecast_scale=forecast_scale,
            integer=integer,
            gap=gap,
            exact=exact,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            split=cast("SplitName", split),  # `evaluate` checks it.
        )
    common.print_result(result, as_json)
    common.write_result_files(result, out, csv, report)


def report(
    result: Annotated[Path, Argument(help="From the --out of evaluate, backtest or benchmark.")],
    out: Annotated[Path, Option(metavar="FILE.html", help="The page to write.")],
) -> None:
    """Write a saved result as one HTML page."""
    import rm_gym
    from rm_gym.studies.benchmark_file import BENCHMARK_FILE_KIND

    common.check_outputs([out], inputs=[result])
    file_kind = read_json(result, limits.RESULT_BYTES, "a saved result").get("kind")
    if file_kind == BENCHMARK_FILE_KIND:
        rm_gym.write_report(rm_gym.Benchmark.load(result), out)
    else:
        rm_gym.write_report(rm_gym.Result.load(result), out)
    common.announce_written(out)
