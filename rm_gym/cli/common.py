"""The options, the checks of paths and the output that several commands share.

Each `Annotated` type below declares an argument or option, with its help. A command takes it by
giving a parameter that type. The flag is named after the parameter, unless the type names it.

Results go to stdout, and all else to stderr, so that the output of `--json` can be piped.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rm_gym.support.errors import InputError
from rm_gym.support.files import check_writable
from rm_gym.support.terminal import say

if TYPE_CHECKING:
    from rm_gym.model.problem import Problem
    from rm_gym.results.result import Result
    from rm_gym.studies.scaling import Scaling
    from rm_gym.studies.standings import Benchmark

DEFAULT_PROBLEM = "reiman-wang"
CORES = min(os.cpu_count() or 1, 4)  # The slower commands have this many workers by default.

ProblemName = Annotated[
    str, Argument(metavar="[PROBLEM]", help="A built-in name (see rm-gym list) or a file.")
]
PolicyNames = Annotated[
    list[str] | None,
    Option(
        "--policy",
        "-p",
        help="Such as t2, t2,admission=counter, an agent's folder, "
        "'runs/ppo-*' or file.py:name. Repeatable.",
    ),
]
Seed = Annotated[int, Option(help="Fixes the episodes.")]
Scale = Annotated[float, Option(help="Multiplies capacities and demand.")]
Forecast = Annotated[
    str | None,
    Option(
        metavar="PROBLEM",
        help="Policies plan on this problem's demand. With unknown, they are not told the rates.",
    ),
]
Workers = Annotated[int, Option(help="Local cores to use. Results do not depend on it.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Exact = Annotated[bool, Option("--exact", help="Also compute the exact optimum.")]
Encoding = Annotated[
    str | None, Option(help="Of input files that are not Unicode, such as cp1250.")
]
Decimal = Annotated[str | None, Option(help="The decimal mark of a table: . or ,")]
ResultFile = Annotated[Path | None, Option(metavar="FILE", help="Save the result, as JSON.")]
CsvFile = Annotated[Path | None, Option(metavar="FILE", help="Export per-episode data.")]
ReportFile = Annotated[Path | None, Option(metavar="FILE.html", help="Write a report.")]


def default_policies(problem: str, scale: float = 1) -> list[str]:
    """Return the policies to play without -p, which include ppo on the problem it has learnt."""
    from rm_gym.evaluation.evaluate import DEFAULT_POLICIES

    policies = list(DEFAULT_POLICIES)
    if problem == DEFAULT_PROBLEM and scale == 1:
        policies.append("ppo")
    return policies


def forecast_from(
    text: str | None, encoding: str | None, decimal: str | None
) -> "Problem | str | None":
    """Return the problem that --forecast names. The word "unknown" and None stay as they are."""
    from rm_gym.problems.forecasts import is_unknown, load_forecast

    if text is None or is_unknown(text):
        return text
    return load_forecast(text, encoding, decimal)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before a long run, an output that cannot be written or would replace another file.

    The other files are the run's inputs and its other outputs. None stands for an option that was
    not given.
    """
    taken = {Path(path).resolve() for path in inputs if path}
    for path in outputs:
        if path is None:
            continue
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(
                f"{path} is named twice and would be overwritten. Choose another path."
            )
        taken.add(path.resolve())


def check_result_outputs(
    out: Path | None, csv: Path | None, report: Path | None, inputs: Iterable[str | Path | None]
) -> None:
    """Check the paths of --out, --csv and --report, and that --out is not meant as another."""
    check_outputs([out, csv, report], inputs)
    if out and out.suffix.lower() in (".csv", ".html"):
        raise InputError(f"--out writes JSON; for {out} use --csv or --report.")


def print_json(document: object) -> None:
    """Print a document as strict JSON, which has no NaN."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_result(result: "Result | Benchmark | Scaling", as_json: bool) -> None:
    """Print a result's tables or, with `as_json`, its summary."""
    if as_json:
        print_json(result.summary())
    else:
        print(result)


def write_result_files(
    result: "Result", out: Path | None, csv: Path | None, report: Path | None
) -> None:
    """Write those of the files of --out, --csv and --report that were asked for."""
    import rm_gym

    if out or report:
        result.breakdown(progress=True)  # Both need it, and would work it out with no progress bar.
    if out:
        result.save(out)
    if csv:
        result.to_csv(csv)
    if report:
        rm_gym.write_report(result, report)
    announce_written(out, csv, report)


def announce_written(*paths: Path | None) -> None:
    """Name on stderr each file that was written. None stands for one that was not asked for."""
    for path in paths:
        if path is not None:
            say(f"Wrote {path}")
