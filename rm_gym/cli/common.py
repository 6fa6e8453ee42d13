"""Arguments and checks that several commands share."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rm_gym.support.errors import InputError
from rm_gym.support.files import check_writable
from rm_gym.support.terminal import say

if TYPE_CHECKING:
    from rm_gym.results.result import Result

DEFAULT_PROBLEM = "reiman-wang"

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
CORES = min(os.cpu_count() or 1, 4)  # The default of the commands that take a while.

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
    from rm_gym.evaluation.evaluate import DEFAULT_POLICIES

    return [*DEFAULT_POLICIES, *["ppo"] * (problem == DEFAULT_PROBLEM and scale == 1)]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def check_outputs(outputs: list[Path | None], inputs: list[str | Path | None]) -> None:
    """Refuse, before the run, a path that cannot be written or would replace another file of it."""
    taken = {Path(path).resolve() for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(
                f"{path} is named twice and would be overwritten. Choose another path."
            )
        taken.add(path.resolve())


def check_result_outputs(
    out: Path | None, csv: Path | None, report: Path | None, inputs: list[str | Path | None]
) -> None:
    check_outputs([out, csv, report], inputs)
    if out and out.suffix.lower() in (".csv", ".html"):
        raise InputError(f"--out writes JSON; for {out} use --csv or --report.")


def deliver(
    result: "Result", as_json: bool, out: Path | None, csv: Path | None, report: Path | None
) -> None:
    """Print a result, and write the files that were asked for."""
    import rm_gym

    if as_json:
        print_json(result.summary())
    else:
        print(result)
    if out or report:
        result.breakdown(progress=True)
    if out:
        result.save(out)
    if csv:
        result.to_csv(csv)
    if report:
        rm_gym.write_report(result, report)
    for path in filter(None, (out, csv, report)):
        say(f"Wrote {path}")
