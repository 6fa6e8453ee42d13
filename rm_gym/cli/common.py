"""Arguments and checks that several commands share."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rm_gym.support.errors import InputError
from rm_gym.support.files import check_writable

DEFAULT_PROBLEM = "reiman-wang"

ProblemName = Annotated[
    str, Argument(metavar="[PROBLEM]", help="A built-in name (see rm-gym list) or a file.")
]
PolicyNames = Annotated[
    list[str] | None,
    Option(
        "--policy",
        "-p",
        help="Such as t2, t2,admission=counter, an agent's folder or file.py:name. Repeatable.",
    ),
]
Seed = Annotated[int, Option(help="Fixes the episodes.")]
Scale = Annotated[float, Option(help="Multiplies capacities and demand.")]
Workers = Annotated[int, Option(help="Local cores to use. Results do not depend on it.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Exact = Annotated[bool, Option("--exact", help="Also compute the exact optimum.")]
Encoding = Annotated[
    str | None, Option(help="Of input files that are not Unicode, such as cp1250.")
]
Decimal = Annotated[str | None, Option(help="The decimal mark of a problem table: . or ,")]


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
