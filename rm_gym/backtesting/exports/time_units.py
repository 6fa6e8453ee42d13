"""The unit of time that a column of plain numbers counts.

A heading can name the unit, as "duration_ms" and "start (s)" do. The option `time_unit` serves the
columns whose headings name none.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.options import TIME_UNITS
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.backtesting.exports.wording import words_of
from rm_gym.support.errors import Caution, InputError, shown


class TimeUnit(NamedTuple):
    """A unit in which time is counted."""

    name: str  # The plural, for messages.
    seconds: float
    spellings: str  # A pattern for the words that mean the unit, in lower case.


# The keys are the values of the option `time_unit`.
UNITS = {
    "ns": TimeUnit("nanoseconds", 1e-9, "ns|nsecs?|nanos|nanoseconds?"),
    "us": TimeUnit(
        "microseconds", 1e-6, "[u\N{GREEK SMALL LETTER MU}]s|usecs?|micros|microseconds?"
    ),
    "ms": TimeUnit("milliseconds", 1e-3, "ms|msecs?|millis|millisecs?|milliseconds?"),
    "s": TimeUnit("seconds", 1.0, "s|secs?|seconds?"),
    "min": TimeUnit("minutes", 60.0, "m|mins?|minutes?"),
    "h": TimeUnit("hours", 3600.0, "h|hrs?|hours?"),
    "d": TimeUnit("days", SECONDS_PER_DAY, "d|days?"),
}

# The manual of Slurm's sacct gives the units of these fields.
_UNIT_BY_HEADING = {"elapsedraw": "s", "timelimitraw": "min"}


def unit_spelt(word: str) -> TimeUnit | None:
    """Return the unit that a word in lower case means, if it means one."""
    return next((unit for unit in UNITS.values() if re.fullmatch(unit.spellings, word)), None)


def unit_in_heading(heading: str) -> TimeUnit | None:
    """Return the unit of time that a heading names, if it names exactly one."""
    words = words_of(heading)
    if symbol := _UNIT_BY_HEADING.get("".join(words)):
        return UNITS[symbol]
    units = {unit_spelt(word) for word in words} - {None}
    return units.pop() if len(units) == 1 else None


def given_unit(export: Export) -> TimeUnit | None:
    """Return the unit of the option `time_unit`, if that was given."""
    symbol = export.options.time_unit
    return None if symbol is None else UNITS[symbol]


def units_by_role(export: Export, roles: Sequence[str]) -> dict[str, TimeUnit | None]:
    """Return the unit of each of the roles, whose columns hold plain numbers, or None if unknown.

    It is an error if the option contradicts a heading, unless another of the columns needs the
    option. A trace may well count its starts in seconds beside a column "duration_ms".
    """
    units = {role: unit_in_heading(export.heading(role)) for role in roles}
    if "end" in units:  # A start and an end are read off the same clock.
        units["start"] = units["start"] or units["end"]
        units["end"] = units["end"] or units["start"]
    given = given_unit(export)
    if given is None:
        return units
    without_unit = [role for role, unit in units.items() if unit is None]
    for role, unit in units.items():
        if unit is None or unit == given:
            continue
        conflict = (
            f"{shown(export.heading(role))} counts {unit.name}, but --time-unit says {given.name}"
        )
        if not without_unit:
            raise InputError(f"{export.table.place}: {conflict}. Drop it, or correct the heading.")
        other_heading = shown(export.heading(without_unit[0]))
        export.notes.append(Caution(f"{conflict}. The option was used only for {other_heading}."))
    return {role: unit or given for role, unit in units.items()}


def missing_unit_error(export: Export, role: str) -> InputError:
    """Return the error for a column of plain numbers whose unit is not known."""
    heading = export.heading(role)
    counted_from = " since the trace began" if role == "start" else ""
    other_units = ", ".join(symbol for symbol in TIME_UNITS if symbol != "s")
    return InputError(
        f"{export.table.place}: {shown(heading)} holds plain numbers, and does not say its unit. "
        f"If they are seconds{counted_from}, give --time-unit s. The other units are {other_units}."
    )
