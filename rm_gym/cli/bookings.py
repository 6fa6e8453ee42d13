"""`rm-gym backtest` and `rm-gym fit`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.terminal import say, stdout_to_stderr

TableFile = Annotated[
    Path, Argument(metavar="BOOKINGS", help="Stays, trips or visits, as CSV, TSV or xlsx.")
]
Capacities = Annotated[
    list[str],
    Option(
        "--capacity",
        metavar="[LEG=]UNITS",
        help="Such as 120, AB=100, or 80% of the peak use. Repeatable.",
    ),
]
Window = Annotated[int | None, Option(help="Days in an episode: 7 for stays, 1 for visits.")]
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
Statuses = Annotated[
    list[str] | None,
    Option(metavar="VALUE=MEANING", help="kept, cancelled, no-show or ignore. Repeatable."),
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep those rows. Repeatable.")
]
Inventory = Annotated[
    list[str] | None, Option(metavar="COLUMN", help="Each value has its own capacity. Repeatable.")
]
SkipBadRows = Annotated[
    bool, Option("--skip-bad-rows", help="Leave out rows that cannot be right.")
]
Shuffle = Annotated[bool, Option("--shuffle", help="Put each day's bookings in a random order.")]
Hidden = Annotated[bool, Option("--hidden-durations", help="A visit does not tell its length.")]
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
    seed: Annotated[int, Option(help="Fixes the policies' coin flips, and --shuffle.")] = 0,
    workers: common.Workers = common.CORES,
    date_order: DateOrder = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    as_json: common.AsJson = False,
    out: common.ResultFile = None,
    csv: common.CsvFile = None,
    report: common.ReportFile = None,
    status: Statuses = None,
    where: Where = None,
    inventory: Inventory = None,
    skip_bad_rows: SkipBadRows = False,
    shuffle: Shuffle = False,
    hidden_durations: Hidden = False,
) -> None:
    """Replay real bookings, planning each episode from earlier ones."""
    options = _table_options(locals())
    import rm_gym

    common.check_result_outputs(out, csv, report, [bookings])
    with stdout_to_stderr():  # A user's policy may print.
        result = rm_gym.backtest(
            bookings,
            _capacity(capacity),
            policies or None,
            **options,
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
    status: Statuses = None,
    where: Where = None,
    inventory: Inventory = None,
    skip_bad_rows: SkipBadRows = False,
    shuffle: Shuffle = False,
    seed: Annotated[int, Option(help="Fixes the order of --shuffle.")] = 0,
    hidden_durations: Hidden = False,
) -> None:
    """Fit a problem to real bookings."""
    options = _table_options(locals())
    import rm_gym
    from rm_gym.problems.loading import problem_suffix

    common.check_outputs([out, log], [bookings])
    problem_suffix(out)
    fitted = rm_gym.fit(bookings, _capacity(capacity), **options)
    print(fitted)
    rm_gym.save_problem(fitted.problem, out)
    if log:
        fitted.save_log(log)
    for path in filter(None, (out, log)):
        say(f"Wrote {path}")


def _table_options(flags: dict[str, Any]) -> dict[str, Any]:
    from rm_gym.backtesting.exports.options import TableOptions

    where: dict[str, list[str]] = {}
    for setting in flags["where"] or []:
        heading, equals, value = (part.strip() for part in setting.partition("="))
        if not (heading and equals):
            raise InputError(f"--where is {shown(setting)}; write it as in --where Hotel=Harbour.")
        where.setdefault(heading, []).append(value)
    meanings = (setting.rpartition("=") for setting in flags["status"] or [])
    given = flags | {
        "start": flags["since"],
        "end": flags["until"],
        "columns": _pairs("--column", flags["column"] or [], "booked=Created"),
        "status": {value.strip(): meaning.strip() for value, _, meaning in meanings},
        "where": where,
    }
    return {field.name: given[field.name] for field in fields(TableOptions)}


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


def _capacity(settings: list[str]) -> str | dict[str, str]:
    listed = [
        part for one in settings for part in (one.split(",") if one.count("=") > 1 else [one])
    ]
    named = [one if "=" in one else f"*={one}" for one in listed]
    capacities = _pairs("--capacity", named, "AB=100")
    return capacities["*"] if list(capacities) == ["*"] else capacities
