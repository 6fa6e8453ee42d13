"""Giving the columns of a table of visits their roles.

The columns that the user named come first. `timing_search.py` finds the start and the end or the
duration, and the user is told of every doubt in that choice. The price, the units and the site go
to the columns with their usual headings, if the values fit.
"""

from collections.abc import Iterable

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.amounts import likely_prices, misfit
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.joining import date_with_time
from rm_gym.backtesting.exports.options import OTHER_RESOURCES
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.backtesting.exports.roles import (
    NO_COLUMN,
    assign_named,
    candidates,
    column_option,
    named_roles,
)
from rm_gym.backtesting.exports.shape_advice import no_shape_error
from rm_gym.backtesting.exports.spellings import RESOURCE_WORDS, VISIT_HEADINGS
from rm_gym.backtesting.exports.time_columns import TimeColumn
from rm_gym.backtesting.exports.timing import Timing, share
from rm_gym.backtesting.exports.timing_search import TimingSearch
from rm_gym.backtesting.exports.wording import has_phrase, words_of
from rm_gym.files.cells import folded
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.errors import Caution, InputError, first_few, shown, unknown_name_error

ONLY_RESOURCE = "places"  # The name of the one resource, where the table names none.
_MAJORITY = 0.5
_MOST_TIMINGS_LISTED = 6
_MOST_PRICES_LISTED = 3


def assign_time_roles(export: Export) -> bool:
    """Assign the roles that the user named, and then "start", and "end" or "duration".

    Returns:
        Whether the table has only ends and durations. The ends then have the role "start", so that
        they are read and checked as starts would be, and `read_visit_times` moves them back.
    """
    for role, heading in named_roles(export.options).items():
        if folded(heading) != NO_COLUMN:
            assign_named(export, role, heading)
    roles = export.roles
    if "start" in roles and ("end" in roles or "duration" in roles):
        return False
    search = TimingSearch(export)
    timings = search.timings()
    if not timings:
        raise no_shape_error(export)
    timing = timings[0]
    if len(timings) == 1:  # The usual headings may time only a part, such as the charging.
        timings += search.longer_timings(timing)
    if len(timings) > 1:
        _tell_of_rivals(export, timings)
    elif not timing.is_headed:
        export.notes.append(_note_on_values(export, timing))
    _note_unused_dates(export, timing, search.columns)

    if timing.start_is_end and "end" in roles:
        roles["start"] = roles.pop("end")
    if "start" not in roles:
        _assign_parts(export, "start", timing.start.parts)
    if timing.end is not None and "end" not in roles:
        # An end without its own date is on the day of its start, or on the next.
        _assign_parts(export, "end", timing.end.own_parts)
    if timing.duration is not None:
        export.assign("duration", timing.duration)
    return timing.start_is_end


def _assign_parts(export: Export, role: str, parts: tuple[int, ...]) -> None:
    if len(parts) == 1:
        export.assign(role, parts[0])
    else:
        export.join(parts, role, date_with_time)


def _headings(export: Export, timing: Timing) -> dict[str, str]:
    """Return what `--column` takes to mean a timing's two columns, by their role."""
    first_role = "end" if timing.start_is_end else "start"
    headings = {first_role: timing.start.heading(export)}
    if timing.end is not None:
        headings["end"] = timing.end.heading(export, with_borrowed_date=False)
    if timing.duration is not None:
        headings["duration"] = export.headers[timing.duration]
    return headings


def _described(export: Export, timing: Timing) -> str:
    """Return a phrase such as "'in' to 'out'" or "'in' with 'minutes'"."""
    link = " to " if timing.end else " with "
    return link.join(map(shown, _headings(export, timing).values()))


def _options(export: Export, timing: Timing) -> str:
    return " ".join(column_option(*named) for named in _headings(export, timing).items())


def _tell_of_rivals(export: Export, timings: list[Timing]) -> None:
    """Name all the timings: in a caution if the headings favour the first, or else in an error."""
    first, second, *_ = timings
    described = [_described(export, timing) for timing in timings]
    if not first.is_headed and first.end is not None:
        raise InputError(
            f"{export.table.place} seems to hold visits, but they could last from "
            f"{first_few(described, _MOST_TIMINGS_LISTED)}. Say which, as in "
            f"{_options(export, first)}."
        )
    export.notes.append(
        Caution(
            f"Visits were timed by {described[0]}. Also possible: "
            f"{first_few(described[1:], _MOST_TIMINGS_LISTED)}. To choose, give options such as "
            f"{_options(export, second)}."
        )
    )


def _note_on_values(export: Export, timing: Timing) -> str:
    """Return the note on a start or an end that no heading showed."""
    start, end = map(shown, _headings(export, timing).values())
    if timing.end is None:
        return Caution(
            f"{start} was taken as the start, since it is the only moment. If it is the end of "
            "each visit, add a column with the start."
        )
    note = (
        f"{start} and {end} were taken as the start and the end by their values, since the "
        "second follows the first."
    )
    if share(timing.lengths >= SECONDS_PER_DAY) <= _MAJORITY:
        return note
    return Caution(
        f"{note} If the rows are bookings, name their columns, as in "
        f"{column_option('booked', timing.start.heading(export))}."
    )


def _note_unused_dates(export: Export, timing: Timing, columns: list[TimeColumn]) -> None:
    """Add a caution for each unused column of dates that casts doubt on the start."""
    booked = candidates(export, "booked")
    for column in columns:
        if not column.is_dated or timing.parts.issuperset(column.parts):
            continue
        heading = shown(column.heading(export))
        if timing.start.form == "numbers":
            export.notes.append(
                Caution(
                    f"The dates in {heading} were not used, since the start is a plain number. If "
                    "it counts from each day's midnight, write it as a time, such as 18:40."
                )
            )
        elif column.parts[0] in booked and share(column.days < timing.start.days) > _MAJORITY:
            export.notes.append(
                Caution(
                    f"{heading} is mostly before the day of the start, as a date of booking is. It "
                    "was not used: each visit is decided when it starts."
                )
            )


def claim_use_columns(export: Export, resource_names: Iterable[str]) -> list[int]:
    """Return the columns that are headed by a resource's name, and mark them as used.

    Such a column holds how much of that resource each visit uses.
    """
    use_columns = []
    for name in resource_names:
        if matches := columns_spelt_as(export.headers, [folded(name)]):
            export.use(matches[0], "use")
            use_columns.append(matches[0])
        elif folded(name) not in (OTHER_RESOURCES, ONLY_RESOURCE):
            headings = filter(None, export.headers)
            raise InputError(
                f"{export.table.place}: the capacity of {shown(name)} needs a column with each "
                f"visit's use of it. {unknown_name_error('column', name, headings)}"
            )
    return use_columns


def assign_other_roles(export: Export, has_use_columns: bool) -> None:
    """Assign "price", "units" and "property" where the headings and the values fit."""
    named = named_roles(export.options)
    if "price" not in named:
        _assign_amount(export, "price")
    if "units" not in named and not has_use_columns:
        _assign_amount(export, "units")
        if "units" not in export.roles and (misfits := _misfits(export, "units")):
            export.notes.append(Caution(f"Each visit takes one unit.{misfits}"))
        if "units" not in export.roles and not export.options.inventory:
            _suggest_use_column(export)
    if "property" not in named and (headed := _free_columns(export, "property")):
        export.assign("property", headed[0])


def _suggest_use_column(export: Export) -> None:
    """Add a caution if a column seems to tell how many GPUs or CPUs each visit takes."""
    for index in export.unused():
        heading = export.headers[index]
        is_count = kinds.holds_plain_numbers(export.columns[index])
        if is_count and has_phrase(words_of(heading), RESOURCE_WORDS):
            export.notes.append(
                Caution(
                    f"Each visit takes one place, whatever its {shown(heading)}. To count that "
                    "instead, name the capacity after it, as in "
                    f"--capacity {shown(f'{heading}=50%')}."
                )
            )
            return


def _assign_amount(export: Export, role: str) -> None:
    fitting = [index for index in _free_columns(export, role) if not misfit(export, index, role)]
    if fitting:
        export.assign(role, fitting[0])


def _misfits(export: Export, role: str) -> str:
    """Return a space and a sentence for each column that has a role's heading but misfits."""
    causes = {index: misfit(export, index, role) for index in _free_columns(export, role)}
    return "".join(
        f" {shown(export.headers[index])} was not taken as the {role}, since it {cause}."
        for index, cause in causes.items()
        if cause
    )


def missing_price_caution(export: Export) -> Caution:
    """Return the caution for visits without a price, which names the likeliest columns."""
    headings = [export.headers[index] for index in likely_prices(export)[:_MOST_PRICES_LISTED]]
    if not headings:
        advice = 'To name a price, give --column "price=...".'
    else:
        advice = f"To name a price, give {column_option('price', headings[0])}"
        if len(headings) > 1:
            advice += f", or likewise {' or '.join(map(shown, headings[1:]))}"
        advice += "."
    return Caution(
        "No column is a price, so a visit pays 1 an hour, and policies have little to choose "
        f"between.{_misfits(export, 'price')} {advice}"
    )


def _free_columns(export: Export, role: str) -> list[int]:
    """Return the unused columns that have one of the role's headings, the best first."""
    headed = columns_spelt_as(export.headers, VISIT_HEADINGS[role])
    return [index for index in headed if index not in export.uses]
