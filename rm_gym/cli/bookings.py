"""The commands that read a table of real bookings: `rm-gym backtest` and `rm-gym fit`.

Both take the same options for reading the table. This file declares those once, and turns settings
such as `--where Hotel=Harbour` into the dicts that the Python functions take. The docstrings of the
commands are their `--help`.
"""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rm_gym.cli import common
from rm_gym.support.errors import InputError, shown
from rm_gym.support.terminal import stdout_to_stderr

_OTHER_RESOURCES = "*"  # In a mapping of capacities, this name stands for all that are not named.

TableFile = Annotated[
    Path,
    Argument(
        metavar="BOOKINGS", help="Stays, trips or visits, as CSV, TSV, xlsx, JSON or Parquet."
    ),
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
FirstDay = Annotated[str | None, Option("--from", metavar="DATE", help="The first day to take.")]
LastDay = Annotated[str | None, Option("--to", metavar="DATE", help="The last day to take.")]
GroupColumns = Annotated[
    list[str] | None,
    Option(metavar="COLUMN", help="Known at booking, and tells who cancels. Repeatable."),
]
ColumnRoles = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=HEADING", help="Such as booked=Created. Repeatable."),
]
Fee = Annotated[float, Option(help="Share of the price kept from a cancellation.")]
Penalty = Annotated[float, Option(help="Share of the price paid to a customer turned away.")]
StatusMeanings = Annotated[
    list[str] | None,
    Option(metavar="VALUE=MEANING", help="kept, cancelled, no-show or ignore. Repeatable."),
]
RowFilters = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep those rows. Repeatable.")
]
InventoryColumns = Annotated[
    list[str] | None, Option(metavar="COLUMN", help="Each value has its own capacity. Repeatable.")
]
SkipBadRows = Annotated[
    bool, Option("--skip-bad-rows", help="Leave out rows that cannot be right.")
]
Shuffle = Annotated[bool, Option("--shuffle", help="Put each day's bookings in a random order.")]
HiddenDurations = Annotated[
    bool, Option("--hidden-durations", help="A visit does not tell its length.")
]
TimeUnit = Annotated[
    str | None,
    Option(help="ns, us, ms, s, min, h or d: what plain numbers count in the times of visits."),
]
DateOrder = Annotated[str | None, Option(help="dmy, mdy or ymd, if the dates leave it in doubt.")]


def backtest(
    bookings: TableFile,
    capacity: Capacities,
    window: Window = None,
    horizon: Horizon = None,
    since: FirstDay = None,
    until: LastDay = None,
    by: GroupColumns = None,
    column: ColumnRoles = None,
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
    status: StatusMeanings = None,
    where: RowFilters = None,
    inventory: InventoryColumns = None,
    skip_bad_rows: SkipBadRows = False,
    shuffle: Shuffle = False,
    hidden_durations: HiddenDurations = False,
    time_unit: TimeUnit = None,
) -> None:
    """Replay real bookings or visits, planning each episode from earlier ones."""
    table_options = _table_options(locals())
    import rm_gym

    common.check_result_outputs(out, csv, report, inputs=[bookings])
    with stdout_to_stderr():  # A user's policy may print.
        result = rm_gym.backtest(
            bookings,
            _parse_capacity(capacity),
            policies or None,
            **table_options,
            workers=workers,
            progress=True,
        )
    common.print_result(result, as_json)
    common.write_result_files(result, out, csv, report)


def fit(
    bookings: TableFile,
    capacity: Capacities,
    out: Annotated[Path, Option(metavar="FILE", help="The problem to write, as TOML or JSON.")],
    log: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Write the episodes as a request log.")
    ] = None,
    window: Window = None,
    horizon: Horizon = None,
    since: FirstDay = None,
    until: LastDay = None,
    by: GroupColumns = None,
    column: ColumnRoles = None,
    fee: Fee = 0.0,
    penalty: Penalty = 1.0,
    date_order: DateOrder = None,
    encoding: common.Encoding = None,
    decimal: common.Decimal = None,
    status: StatusMeanings = None,
    where: RowFilters = None,
    inventory: InventoryColumns = None,
    skip_bad_rows: SkipBadRows = False,
    shuffle: Shuffle = False,
    seed: Annotated[int, Option(help="Fixes the order of --shuffle.")] = 0,
    hidden_durations: HiddenDurations = False,
    time_unit: TimeUnit = None,
) -> None:
    """Fit a problem to real bookings or visits."""
    table_options = _table_options(locals())
    import rm_gym
    from rm_gym.problems.loading import problem_suffix

    common.check_outputs([out, log], inputs=[bookings])
    problem_suffix(out)  # This refuses a wrong ending before the table is read.
    fitted = rm_gym.fit(bookings, _parse_capacity(capacity), **table_options)
    print(fitted)
    rm_gym.save_problem(fitted.problem, out)
    if log:
        fitted.save_log(log)
    common.announce_written(out, log)


def _table_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Pick the table's options from a command's arguments, as keywords of `backtest` and `fit`.

    Most have the same name and form on the command line as in Python. The others are converted.
    """
    from rm_gym.backtesting.exports.options import TableOptions

    converted = {
        "start": arguments["since"],
        "end": arguments["until"],
        "where": _parse_row_filters(arguments["where"] or []),
        "columns": _parse_pairs("--column", arguments["column"] or [], example="booked=Created"),
        "status": _parse_status_meanings(arguments["status"] or []),
    }
    options = arguments | converted
    return {field.name: options[field.name] for field in fields(TableOptions)}


def _parse_row_filters(settings: list[str]) -> dict[str, list[str]]:
    """Read the settings of --where: "Hotel=A" and "Hotel=B" give {"Hotel": ["A", "B"]}."""
    values_by_heading: dict[str, list[str]] = {}
    for setting in settings:
        heading, equals, value = (part.strip() for part in setting.partition("="))
        if not heading or not equals:
            raise InputError(f"--where is {shown(setting)}; write it as in --where Hotel=Harbour.")
        values_by_heading.setdefault(heading, []).append(value)
    return values_by_heading


def _parse_status_meanings(settings: list[str]) -> dict[str, str]:
    """Read the settings of --status, such as "Z=cancelled". The value may hold a "=" itself."""
    meanings = {}
    for setting in settings:
        value, _, meaning = setting.rpartition("=")
        meanings[value.strip()] = meaning.strip()
    return meanings


def _parse_pairs(flag: str, settings: list[str], example: str) -> dict[str, str]:
    """Read a flag's settings of the form NAME=VALUE. An error shows the `example` of one."""
    pairs: dict[str, str] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value or name in pairs:
            raise InputError(
                f"{flag} is {shown(setting)}; give each name once, as in {flag} {example}."
            )
        pairs[name] = value
    return pairs


def _parse_capacity(settings: list[str]) -> str | dict[str, str]:
    """Read the settings of --capacity, as one amount for all resources or as amounts by name.

    "120" alone gives "120". "AB=100,BC=80" and "50" give {"AB": "100", "BC": "80", "*": "50"}.
    """
    pairs = []
    for setting in settings:
        # Commas separate pairs only where there are several, since a name may have a comma too.
        parts = setting.split(",") if setting.count("=") > 1 else [setting]
        for part in parts:
            pairs.append(part if "=" in part else f"{_OTHER_RESOURCES}={part}")
    without_name = [setting for setting in settings if "=" not in setting]
    if len(without_name) > 1:
        raise InputError(
            f"--capacity is both {shown(without_name[0])} and {shown(without_name[1])}; give one "
            "amount for all resources, or name each, as in --capacity AB=100."
        )
    capacities = _parse_pairs("--capacity", pairs, example="AB=100")
    if list(capacities) == [_OTHER_RESOURCES]:
        return capacities[_OTHER_RESOURCES]
    return capacities
