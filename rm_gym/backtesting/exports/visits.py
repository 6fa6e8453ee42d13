"""Reading a table of visits, such as those to a car park, a charger or a cluster.

A visit is not booked ahead. It starts, uses some resources for a while, and ends. `read_visits`
gives the columns their roles, leaves out the rows that are no visits or cannot be right, and
returns the rest in the order in which they started.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column, combination_codes, joined_text
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.inventories import check_one_property, read_inventory
from rm_gym.backtesting.exports.moments import (
    SECONDS_PER_HOUR,
    Moments,
    read_durations,
    read_moments,
)
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY, read_days, read_numbers
from rm_gym.backtesting.exports.roles import named_roles
from rm_gym.backtesting.exports.spellings import VISIT_HEADINGS, VISIT_ID_HEADINGS
from rm_gym.backtesting.exports.visit_roles import (
    assign_other_roles,
    assign_time_roles,
    claim_use_columns,
)
from rm_gym.files.cells import has_digit, is_missing
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, counted, shown

ONLY_RESOURCE = "places"  # The name of the one resource, where the table names none.
_LONGEST_VISIT_SECONDS = 366 * SECONDS_PER_DAY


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
    assign_time_roles(export)
    inventory = read_inventory(export)
    use_columns = claim_use_columns(export, resource_names) if inventory is None else []
    group_columns = [export.use_heading(heading, "group") for heading in export.options.by]
    assign_other_roles(export, has_use_columns=bool(use_columns))

    _leave_out_rows_without_times(export)
    starts, durations = _read_times(export)
    uses = _read_uses(export, inventory, use_columns)
    if "price" in export.roles:
        prices = _read_amounts(export, export.roles["price"])
    else:
        prices = durations / SECONDS_PER_HOUR
    export.leave_out(durations == 0, "that take no time")
    export.leave_out(~np.any(list(uses.values()), axis=0), "that use nothing")
    export.settle_bad_rows()
    check_one_property(export, inventory)
    _note_assumptions(export, starts.offsets[export.live])
    _check_repeats(export)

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


def _leave_out_rows_without_times(export: Export) -> None:
    """Leave out sums and footers, which have a word or nothing where the times belong."""
    start = export.column("start")
    is_footer = ~start.mapped(has_digit, bool)
    if "end" in export.roles:
        is_footer &= ~export.column("end").mapped(has_digit, bool)
    else:
        # A row with a duration and an empty start may be a real visit, so it is left to be bad.
        is_footer &= ~start.mapped(is_missing, bool)
    export.leave_out(is_footer, "without a time")


def _read_times(export: Export) -> tuple[Moments, Floats]:
    """Return each row's start, and its duration in seconds."""
    has_end = "end" in export.roles
    end_has_date = has_end and not kinds.holds_clocks(export.column("end"))
    days = read_days(export, ["start", "end"] if end_has_date else ["start"])
    starts = read_moments(export, "start", days["start"])
    most_have_offsets = bool(np.isfinite(starts.offsets[export.live]).sum() > export.live.sum() / 2)
    _mark_odd_offsets(export, "start", starts, most_have_offsets)

    if not has_end:
        durations = read_durations(export)
    elif end_has_date:
        ends = read_moments(export, "end", days["end"])
        durations = _seconds_between(starts, ends)
        _mark_odd_offsets(export, "end", ends, most_have_offsets)
        export.mark_bad("end", durations < 0, "is before its start; correct one of them")
    else:
        ends = read_moments(export, "end", days["start"])
        durations = _seconds_between(starts, ends) % SECONDS_PER_DAY
        export.notes.append("An end that is earlier in the day than its start is on the next.")
    export.mark_bad(
        "end" if has_end else "duration",
        durations > _LONGEST_VISIT_SECONDS,
        "makes a visit of more than a year; correct it",
    )
    return starts, durations


def _seconds_between(starts: Moments, ends: Moments) -> Floats:
    """Return the time from each start to its end. Offsets count only where both have one."""
    clock_changes = np.nan_to_num(ends.offsets - starts.offsets)
    return ends.local - starts.local - clock_changes


def _mark_odd_offsets(export: Export, role: str, moments: Moments, most_have_offsets: bool) -> None:
    """Mark the rows that have an offset from UTC where most have none, or the other way round."""
    verb = "lacks" if most_have_offsets else "has"
    export.mark_bad(
        role,
        np.isfinite(moments.offsets) != most_have_offsets,
        f"{verb} an offset from UTC, unlike most; write all alike",
    )


def _read_uses(
    export: Export, inventory: Column | None, use_columns: list[int]
) -> dict[str, Floats]:
    """Return how much each row uses of each resource, by the resource's name."""
    use_per_unit = {
        export.headers[index]: _read_amounts(export, index, blank=0.0) for index in use_columns
    }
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


def _read_amounts(export: Export, index: int, blank: float = np.nan) -> Floats:
    """Return a column of numbers that must be 0 or more. An empty cell counts as `blank`."""
    is_blank = export.columns[index].mapped(is_missing, bool)
    values = np.where(is_blank, blank, read_numbers(export, index))
    export.mark_bad_in_column(index, ~(values >= 0), "is no amount; use a number, 0 or more")
    return values


def _note_assumptions(export: Export, offsets: Floats) -> None:
    """Tell the user what was assumed of the prices and of the clock, given the starts' offsets."""
    if "price" not in export.roles:
        export.notes.append(
            Caution(
                'No column is a price, so a visit pays 1 an hour. Or give --column "price=...".'
            )
        )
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
