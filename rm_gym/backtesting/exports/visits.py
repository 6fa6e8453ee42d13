"""Reading a table of visits, such as those to a car park, a charger or a cluster.

A visit is not booked ahead. It starts, uses some resources for a while, and ends. `read_visits`
gives the columns their roles, leaves out the rows that are no visits or cannot be right, and
returns the rest in the order in which they started.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.columns import Column, combination_codes, joined_text
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.inventories import check_one_property, read_inventory
from rm_gym.backtesting.exports.jobs import holds_memory, leave_out_job_steps, read_gigabytes
from rm_gym.backtesting.exports.moments import SECONDS_PER_HOUR, Moments
from rm_gym.backtesting.exports.parsing import read_numbers
from rm_gym.backtesting.exports.roles import named_roles
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS, VISIT_ID_HEADINGS
from rm_gym.backtesting.exports.unfinished import leave_out_rows_without_times
from rm_gym.backtesting.exports.visit_roles import (
    ONLY_RESOURCE,
    assign_other_roles,
    assign_time_roles,
    claim_use_columns,
    missing_price_caution,
)
from rm_gym.backtesting.exports.visit_times import VisitTimes, read_visit_times
from rm_gym.backtesting.exports.zero_prices import check_zero_prices
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, counted, first_few, shown

_NO_AMOUNT = "is no amount; use a number, 0 or more"
_MOST_CURRENCIES_LISTED = 4
_PRICE_ADVICE = "With --column price=none, every visit pays 1 an hour instead."


class Visits(NamedTuple):
    """The visits of a table, in the order in which they started. Every array is `[visit]`."""

    starts: Moments
    durations: Floats  # In seconds.
    prices: Floats  # The price of the whole visit.
    uses: dict[str, Floats]  # How much each visit uses, by the resource's name.
    labels: Column | None  # The values of all columns of `by`, joined. None without `by`.
    has_calendar: bool = True  # False if the times count from the start of a trace, without dates.


def read_visits(export: Export, resource_names: Iterable[str]) -> Visits:
    """Read and check the visits. `export` records the roles, the rows left out and the notes.

    `resource_names` are the names under which the user gave capacities. Any that is a heading
    names the column that holds each visit's use of that resource.
    """
    _refuse_booking_options(export)
    start_is_end = assign_time_roles(export)
    inventory = read_inventory(export)
    use_columns = claim_use_columns(export, resource_names) if inventory is None else []
    group_columns = [export.use_heading(heading, "group") for heading in export.options.by]
    assign_other_roles(export, has_use_columns=bool(use_columns))

    leave_out_job_steps(export)
    leave_out_rows_without_times(export, start_is_end)
    times = read_visit_times(export, start_is_end)
    starts = times.starts
    durations = times.durations
    uses = _read_uses(export, inventory, use_columns)
    prices = _read_prices(export) if "price" in export.roles else durations / SECONDS_PER_HOUR
    export.leave_out(durations == 0, "that take no time")
    export.leave_out(~np.any(list(uses.values()), axis=0), "that use nothing")
    export.settle_bad_rows()
    check_one_property(export, inventory)
    _note_assumptions(export, times)
    _check_repeats(export)
    _check_currencies(export, prices)

    live_rows = np.flatnonzero(export.live)
    rows = live_rows[np.argsort(starts.instants[live_rows], kind="stable")]
    labels = None
    if group_columns:
        labels = joined_text([export.columns[index] for index in group_columns]).select(rows)
    return Visits(
        starts=Moments(starts.local[rows], starts.offsets[rows]),
        durations=durations[rows],
        prices=prices[rows],
        uses={name: use[rows] for name, use in uses.items()},
        labels=labels,
        has_calendar=times.has_calendar,
    )


def _refuse_booking_options(export: Export) -> None:
    """Refuse any option or named role that means something only for bookings."""
    options = export.options
    is_given = {
        "horizon": options.horizon is not None,
        "fee": options.fee != 0,
        "penalty": options.penalty != 1,
        "status": bool(options.status),
        "shuffle": options.shuffle,
    }
    misplaced = [name for name in is_given if is_given[name]]
    misplaced += [f"The role {role}" for role in named_roles(options) if role not in VISIT_HEADINGS]
    if misplaced:
        raise InputError(
            f"{misplaced[0]} is for bookings, and {export.table.place} holds visits; drop it."
        )


def _read_uses(
    export: Export, inventory: Column | None, use_columns: list[int]
) -> dict[str, Floats]:
    """Return how much each row uses of each resource, by the resource's name."""
    use_per_unit = {export.headers[index]: _read_use(export, index) for index in use_columns}
    if "units" in export.roles:
        units = _read_amounts(export, export.roles["units"])
    else:
        units = np.ones(len(export.live))
    if inventory is not None:
        return {
            name: units * (inventory.codes == code) for code, name in enumerate(inventory.distinct)
        }
    if use_columns:
        return {name: use * units for name, use in use_per_unit.items()}
    return {ONLY_RESOURCE: units}


def _read_use(export: Export, index: int) -> Floats:
    """Return how much each row uses of the resource that a column is named after."""
    if holds_memory(export, index):
        return read_gigabytes(export, index)
    return _read_amounts(export, index, blank=0.0)


def _read_prices(export: Export) -> Floats:
    """Return the price of each whole visit. A row without one is bad."""
    prices = read_numbers(export, export.roles["price"])
    check_zero_prices(export, "price", prices, _PRICE_ADVICE)
    is_blank = export.column("price").mapped(is_missing, bool)
    export.mark_bad(
        "price",
        is_blank,
        "has no price; write 0 if the visit was free, or give --column price=none",
    )
    export.mark_bad("price", ~(prices >= 0), _NO_AMOUNT)
    return prices


def _read_amounts(export: Export, index: int, blank: float = np.nan) -> Floats:
    """Return a column of numbers that must be 0 or more. An empty cell counts as `blank`."""
    is_blank = export.columns[index].mapped(is_missing, bool)
    values = np.where(is_blank, blank, read_numbers(export, index))
    export.mark_bad_in_column(index, ~(values >= 0), _NO_AMOUNT)
    return values


def _note_assumptions(export: Export, times: VisitTimes) -> None:
    """Tell the user what was assumed of the prices and of the clock."""
    if "price" not in export.roles:
        export.notes.append(missing_price_caution(export))
    if not times.has_calendar or times.are_whole_days:
        return
    offsets = times.starts.offsets[export.live]
    if np.isnan(offsets).all():
        export.notes.append(
            "The times have no offset from UTC, so a change of the clocks is not seen."
        )
    elif not offsets.any():
        export.notes.append(
            Caution(
                "The times are in UTC, so days run from its midnight. If the local clock "
                "differs, convert them."
            )
        )


def _check_repeats(export: Export) -> None:
    """Add a caution if rows share both an id and a start, as a visit that is listed twice would."""
    id_columns = columns_spelt_as(export.headers, VISIT_ID_HEADINGS)
    if not id_columns:
        return
    id_index = id_columns[0]
    codes = combination_codes([export.columns[id_index], export.column("start")])[export.live]
    num_repeats = len(codes) - len(np.unique(codes))
    if num_repeats:
        export.notes.append(
            Caution(
                f"{shown(export.headers[id_index])} and the start repeat in "
                f"{counted(num_repeats, 'row')}; each counts."
            )
        )


def _check_currencies(export: Export, prices: Floats) -> None:
    """Add a caution if the visits that paid anything did so in several currencies."""
    currency_columns = columns_spelt_as(export.headers, BOOKING_HEADINGS["currency"])
    if "price" not in export.roles or not currency_columns:
        return
    index = currency_columns[0]
    cells = export.columns[index].select(export.live & (prices > 0)).distinct
    currencies = {folded(cell): shown(str(cell)) for cell in cells if not is_missing(cell)}
    if len(currencies) > 1:
        listed = first_few(list(currencies.values()), _MOST_CURRENCIES_LISTED)
        export.notes.append(
            Caution(
                f"{shown(export.headers[index])} has {listed}, and the prices were added up as if "
                "in one currency. Convert them, or keep one currency with --where."
            )
        )
