"""Tables of visits: a row has a start and an end, and was not booked ahead."""

import copy
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column, Export, joined
from rm_gym.backtesting.exports.inventories import check_one_place, inventory_of
from rm_gym.backtesting.exports.moments import DAY, HOUR, Moments, durations_of, moments_of
from rm_gym.backtesting.exports.opening import BOOKING, NO_COLUMN, named_roles
from rm_gym.backtesting.exports.roles import candidates, date_and_time, rough_days, take_named
from rm_gym.backtesting.exports.spellings import ROLES, VISIT_ROLES
from rm_gym.files.cells import folded, has_digit, is_missing
from rm_gym.files.dates import clock_of
from rm_gym.files.headings import plain_heading, spelt_as
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, counted, shown

_LONGEST = 366 * DAY


class Visits(NamedTuple):
    """In the order in which they began."""

    starts: Moments
    lengths: Floats  # in seconds
    prices: Floats
    uses: dict[str, Floats]  # by resource
    labels: Column | None  # from `by`


def holds_visits(export: Export) -> bool:
    if not export.total:
        export.settle()
    named = named_roles(export.options).keys()
    if named - ROLES.keys():
        return True
    if named - VISIT_ROLES.keys() or any(candidates(export, role) for role in BOOKING):
        return False
    trial = copy.copy(export)
    for part in ("roles", "uses", "columns", "headers"):
        setattr(trial, part, copy.copy(getattr(export, part)))
    _assign_times(trial)
    if "start" not in trial.roles or not {"end", "duration"} & trial.roles.keys():
        return False
    if "end" in trial.roles and not kinds.holds_clocks(trial.of("end")):
        gaps = rough_days(trial, trial.roles["end"]) - rough_days(trial, trial.roles["start"])
        # Long stays beside one more date are bookings, whose date has an unknown heading.
        has_more = any(kinds.holds_written_dates(trial.columns[at]) for at in trial.unused())
        if (gaps < 0).mean() > 0.5 or (has_more and (gaps > 0).mean() > 0.9):
            return False
    return any(map(clock_of, trial.of("start").distinct))


def _assign_times(export: Export) -> None:
    roles, columns = export.roles, export.columns
    day = [at for at in spelt_as(export.headers, ["date", "day"]) if kinds.holds_dates(columns[at])]
    for role in [one for one in ("start", "end") if one not in named_roles(export.options)]:
        found = [at for at in spelt_as(export.headers, VISIT_ROLES[role]) if at not in export.uses]
        clocks = [at for at in found if kinds.holds_clocks(columns[at])]
        dates = [at for at in found if kinds.holds_dates(columns[at])]
        timed = [at for at in dates if any(map(clock_of, columns[at].distinct))]
        dates += day * (role == "start")
        if role == "end" and "duration" in roles:
            continue
        if clocks and dates:
            export.join([dates[0], clocks[0]], role, date_and_time)
        elif timed or clocks or dates:
            export.assign(role, [*timed, *clocks, *dates][0])
    if not {"end", "duration"} & roles.keys():
        # Its unit may follow, as in "duration min".
        for at in export.unused():
            words = plain_heading(export.headers[at])
            if {words, words.rpartition(" ")[0]} & {*VISIT_ROLES["duration"]}:
                return export.assign("duration", at)


def read_visits(export: Export, resources: Iterable[str]) -> Visits:
    """Those of the `resources` that are headings hold each visit's use."""
    roles, named = export.roles, named_roles(export.options)
    _check_options(export)
    for role, heading in named.items():
        if folded(heading) != NO_COLUMN:
            take_named(export, role, heading)
    _assign_times(export)
    inventory = inventory_of(export)
    use_columns = [
        export.use(at, "use")
        for name in (() if inventory else resources)
        for at in spelt_as(export.headers, [folded(name)])[:1]
    ]
    by = [export.use(export.find(name), "group") for name in export.options.by]
    for role in [one for one in ("price", "units", "property") if one not in named]:
        found = [at for at in spelt_as(export.headers, VISIT_ROLES[role]) if at not in export.uses]
        if found and not (role == "units" and use_columns):
            export.assign(role, found[0])
    if "start" not in roles or not {"end", "duration"} & roles.keys():
        raise InputError(
            f"{export.table.place}: visits need a start, and an end or a duration. Say which "
            'column has a role, as in --column "end=Left at".'
        )
    # Sum rows and footers have a word or nothing where the moments belong.
    moments = [export.of(role) for role in ("start", "end") if role in roles]
    is_word = ~export.of("start").mapped(is_missing, bool) | ("end" in roles)
    dated = np.any(
        [one.mapped(has_digit, bool) for one in moments],
        axis=0,
    )
    export.leave_out(~dated & is_word, "without a time")
    starts, lengths = _times(export)
    uses = {export.headers[at]: _amounts(export, at, blank=0.0) for at in use_columns}
    units = _amounts(export, roles["units"]) if "units" in roles else np.ones(len(lengths))
    if inventory:
        uses = {name: units * (inventory.codes == at) for at, name in enumerate(inventory.distinct)}
    uses = {name: use * units for name, use in uses.items()} if use_columns else uses
    uses = uses or {"places": units}
    prices = _amounts(export, roles["price"]) if "price" in roles else lengths / HOUR
    export.leave_out(lengths == 0, "that take no time")
    export.leave_out(~np.any([*uses.values()], axis=0), "that use nothing")
    export.settle()
    check_one_place(export, inventory)
    export.notes += _notes(export, starts.offsets[export.live])
    rows = np.flatnonzero(export.live)
    rows = rows[np.argsort((starts.local - np.nan_to_num(starts.offsets))[rows], kind="stable")]
    texts = [export.columns[at].as_text() for at in by]
    return Visits(
        Moments(starts.local[rows], starts.offsets[rows]),
        lengths[rows],
        prices[rows],
        {name: use[rows] for name, use in uses.items()},
        joined(texts, lambda *parts: " / ".join(parts)).rows(rows) if by else None,
    )


def _check_options(export: Export) -> None:
    options = export.options
    given = {
        "horizon": options.horizon is not None,
        "fee": options.fee != 0,
        "penalty": options.penalty != 1,
        "status": options.status,
        "shuffle": options.shuffle,
        **{f"The role {role}": role not in VISIT_ROLES for role in named_roles(options)},
    }
    for name in filter(given.get, given):
        raise InputError(f"{name} is for bookings, and {export.table.place} holds visits; drop it.")


def _times(export: Export) -> tuple[Moments, Floats]:
    roles = export.roles
    is_dated = "end" in roles and not kinds.holds_clocks(export.of("end"))
    days = export.days(["start", "end"][: 1 + is_dated])
    starts = moments_of(export, "start", days["start"])
    has_offsets = np.isfinite(starts.offsets[export.live]).sum() > export.live.sum() / 2
    cause = f"{'lacks' if has_offsets else 'has'} an offset from UTC, unlike most; write all alike"
    export.refuse("start", np.isfinite(starts.offsets) != has_offsets, cause)
    if "end" not in roles:
        role, lengths = "duration", durations_of(export)
    else:
        role, ends = "end", moments_of(export, "end", days.get("end", days["start"]))
        lengths = ends.local - starts.local - np.nan_to_num(ends.offsets - starts.offsets)
        if is_dated:
            export.refuse("end", np.isfinite(ends.offsets) != has_offsets, cause)
        else:
            lengths %= DAY
            export.notes.append("An end that is earlier in the day than its start is on the next.")
        export.refuse("end", lengths < 0, "is before its start; correct one of them")
    export.refuse(role, lengths > _LONGEST, "makes a visit of more than a year; correct it")
    return starts, lengths


def _amounts(export: Export, at: int, blank: float = np.nan) -> Floats:
    values = np.where(export.columns[at].mapped(is_missing, bool), blank, export.numbers(at))
    export.refuse_column(at, ~(values >= 0), "is no amount; use a number, 0 or more")
    return values


def _notes(export: Export, offsets: Floats) -> list[str]:
    notes: list[str] = []
    if "price" not in export.roles:
        notes.append(
            Caution(
                'No column is a price, so a visit pays 1 an hour. Or give --column "price=...".'
            )
        )
    if np.isnan(offsets).all():
        notes.append("The times have no offset from UTC, so a change of the clocks is not seen.")
    elif not offsets.any():
        notes.append(
            Caution(
                "The times are in UTC, so days run from its midnight. If the local clock "
                "differs, convert them."
            )
        )
    ids = spelt_as(export.headers, [*ROLES["id"], "session id", "job id"])[:1]
    keys = [export.columns[at] for at in [*ids, export.roles["start"]]]
    codes = joined(keys, lambda *_: None).codes[export.live]
    if ids and (repeats := len(codes) - len(np.unique(codes))):
        heading = shown(export.headers[ids[0]])
        notes.append(
            Caution(f"{heading} and the start repeat in {counted(repeats, 'row')}; each counts.")
        )
    return notes
