"""`rm-gym backtest` and `rm-gym fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.terminal import say, stdout_to_stderr

TableFile = Annotated[
    Path, Argument(metavar="BOOKINGS", help="Stays or trips, as CSV, TSV or xlsx.")
]
Capacities = Annotated[
    list[str],
    Option("--capacity", metavar="[LEG=]UNITS", help="Such as 120, or AB=100. Repeatable."),
]
Window = Annotated[int | None, Option(help="Nights in an episode of stays; 7 by default.")]
Horizon = Annotated[
    int | None, Option(metavar="DAYS", help="Sales open this long before an episode ends.")
]
Since = Annotated[str | None, Option("--from", metavar="DATE", help="The first day to take.")]
Until = Annotated[str | None, Option("--to", metavar="DATE", help="The last day to take.")]
By = Annotated[
    list[str] | None,
    Option(metavar="COLUMN", help="Known at booking, and tells who cancels. Repeatable."),
]
Roles = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADING", help="Such as booked=Created. Repeatable."),
]
Fee = Annotated[float, Option(help="Share of the price kept from a cancellation.")]
Penalty = Annotated[float, Option(help="Share of the price paid to a customer turned away.")]
DateOrder = Annotated[str | None, Option(help="dmy, mdy or ymd, if the dates leave it in doubt.")]


def backtest(
    bookings: TableFile,
    capacity: Capacities,
    window: Window = None,
    horizon: Horizon = None,
    since: Since = None,
    until: Until = None,
    by: By = None,
    column: Roles = None,
    fee: Fee = 0.0,
    penalty: Penalty = 1.0,
    policies: common.PolicyNames = None,
    seed: Annotated[int, Option(help="Fixes the policies' coin flips.")] = 0,
    workers: common.Workers = common.CORES,
    date_order: DateOrder = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    as_json: common.AsJson = False,
    out: common.ResultFile = None,
    csv: common.CsvFile = None,
    report: common.ReportFile = None,
) -> None:
    """Replay real bookings, planning each episode from earlier ones."""
    import rm_gym

    common.check_result_outputs(out, csv, report, [bookings])
    with stdout_to_stderr():  # A user's policy may print.
        result = rm_gym.backtest(
            bookings,
            _capacity(capacity),
            policies or None,
            by=by or (),
            columns=_pairs("--column", column or [], "booked=Created"),
            window=window,
            horizon=horizon,
            start=since,
            end=until,
            fee=fee,
            penalty=penalty,
            date_order=date_order,
            encoding=encoding,
            decimal=decimal,
            seed=seed,
            workers=workers,
            progress=True,
        )
    common.deliver(result, as_json, out, csv, report)


def fit(
    bookings: TableFile,
    capacity: Capacities,
    out: Annotated[Path, Option(metavar="FILE", help="The problem to write, as TOML or JSON.")],
    log: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write the episodes as a request log.")
    ] = None,
    window: Window = None,
    horizon: Horizon = None,
    since: Since = None,
    until: Until = None,
    by: By = None,
    column: Roles = None,
    fee: Fee = 0.0,
    penalty: Penalty = 1.0,
    date_order: DateOrder = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
) -> None:
    """Fit a problem to real bookings."""
    import rm_gym
    from rm_gym.problems.loading import problem_suffix

    common.check_outputs([out, log], [bookings])
    problem_suffix(out)
    fitted = rm_gym.fit(
        bookings,
        _capacity(capacity),
        by=by or (),
        columns=_pairs("--column", column or [], "booked=Created"),
        window=window,
        horizon=horizon,
        start=since,
        end=until,
        fee=fee,
        penalty=penalty,
        date_order=date_order,
        encoding=encoding,
        decimal=decimal,
    )
    print(fitted)
    rm_gym.save_problem(fitted.problem, out)
    if log:
        fitted.save_log(log)
    for path in filter(None, (out, log)):
        say(f"Wrote {path}")


def _pairs(flag: str, settings: list[str], example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not (name and value) or name in pairs:
            raise InputError(
                f"{flag} is {shown(setting)}; give each name once, as in {flag} {example}."
            )
        pairs[name] = value
    return pairs


def _capacity(settings: list[str]) -> float | dict[str, float]:
    listed = [
        part for one in settings for part in (one.split(",") if one.count("=") > 1 else [one])
    ]
    capacities = {}
    for name, text in _pairs(
        "--capacity", [one if "=" in one else f"*={one}" for one in listed], "AB=100"
    ).items():
        try:
            capacities[name] = float(text)
        except ValueError:
            raise InputError(
                f"--capacity is {shown(text)}; use a number, as in 120 or AB=100."
            ) from None
    return capacities["*"] if list(capacities) == ["*"] else capacities
