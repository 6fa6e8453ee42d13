"""Choosing the start of a visit, and its end or its duration, among a table's columns.

The surest evidence is tried first:

1. The columns that the user named, and those with the usual headings, such as "End Time".
2. Headings with a telling word, such as "tpep_pickup_datetime" or "tripduration".
3. The values alone: two columns of moments, of which the second is hardly ever before the first.

In the last two steps, an end must follow its start in nearly all rows. A start can also be the time
of a request, such as "submit_time", or the table's only moment, if there is no better one. A table
without any start can still have an end and a duration, from which the start follows.
"""

from collections.abc import Iterator

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.roles import named_roles
from rm_gym.backtesting.exports.spellings import (
    DURATION_PHRASES,
    END_PHRASES,
    OTHER_DURATION_WORDS,
    RECORD_WORDS,
    REQUEST_PHRASES,
    START_PHRASES,
    SURE_END_PHRASES,
    VISIT_HEADINGS,
)
from rm_gym.backtesting.exports.time_columns import TimeColumn, as_plain_numbers, find_time_columns
from rm_gym.backtesting.exports.timing import Timing, likeliest_first, ordered_pairs, share
from rm_gym.backtesting.exports.wording import has_phrase, phrase_rank, words_of
from rm_gym.files.cells import has_digit
from rm_gym.files.headings import columns_spelt_as, plain_heading

_MAJORITY = 0.5
_FORMS_FROM_BEST = ("moments", "numbers", "dates", "clocks")


class TimingSearch:
    """The columns that could time a table's visits. The export is not changed.

    Attributes:
        columns: All the columns that tell a time.
        starts: Those that the user or a heading makes a start, the likeliest first.
        ends: Likewise for the end.
        durations: The indices of the columns that the user or a heading makes a duration.
    """

    def __init__(self, export: Export) -> None:
        self._export = export
        self._named = named_roles(export.options)
        self.columns = find_time_columns(export)
        self._usual_starts = self._usual("start")
        self._usual_ends = self._usual("end")
        self._usual_durations = self._find_usual_durations()
        worded_starts = self._worded("start")
        if not self._usual_starts and not worded_starts:
            self._usual_starts = self._dates_with_times()
        self.starts = self._usual_starts + worded_starts
        self.ends = self._usual_ends + self._worded("end")
        self.durations = self._usual_durations + self._find_worded_durations()

    def timings(self) -> list[Timing]:
        """Return the timings of the surest kind that the table has, the likeliest first.

        Among those that the headings give, moments are better than numbers, which may be mere hours
        of the day, and both are better than dates alone.
        """
        found = [
            timings
            for timings in self._timings_by_kind()
            if timings and (timings[0].start.form != "clocks" or "start" in self._named)
        ]

        def rank(timings: list[Timing]) -> tuple[bool, int]:
            return not timings[0].is_headed, _FORMS_FROM_BEST.index(timings[0].start.form)

        return min(found, key=rank) if found else self._back_from_end()

    def longer_timings(self, timing: Timing) -> list[Timing]:
        """Return the pairs that the headings allow too, and that give longer visits."""
        if not len(timing.lengths) or not timing.is_headed:
            return []
        return [
            other
            for other in likeliest_first(ordered_pairs(self.starts, self.ends, is_headed=True))
            if other.start.form == timing.start.form
            and np.median(other.lengths) > np.median(timing.lengths)
        ]

    def among_any_numbers(self) -> list[Timing]:
        """Return the pairs of columns of numbers that could be a start and an end.

        Visits are short beside the time that a table covers, so the two must rise together. If
        any column is known to tell a time, it must be one of the two.
        """
        export = self._export
        known_parts = {index for one in self.columns for index in one.parts}
        numbers = [
            as_plain_numbers(export, index)
            for index in export.unused()
            if kinds.holds_plain_numbers(export.columns[index])
        ]
        return [
            timing
            for timing in self._pairs_by_values(numbers)
            if 2 * timing.lengths.std() < np.nanstd(timing.start.seconds)
            and (not known_parts or timing.parts & known_parts)
        ]

    def _timings_by_kind(self) -> Iterator[list[Timing]]:
        """Yield the timings that each kind of evidence gives, the surest kind first."""
        for start in self._usual_starts[:1]:
            for end in self._usual_ends[:1]:
                is_named = "start" in self._named or "end" in self._named
                # A trip's "departure" comes before its "arrival".
                is_comparable = start.form == end.form and not end.borrows_date
                is_reversed = is_comparable and share(Timing(start, end).lengths < 0) > _MAJORITY
                if is_named or not is_reversed:
                    yield [Timing(start, end)]
            yield [Timing(start, duration=index) for index in self._usual_durations[:1]]

        yield likeliest_first(ordered_pairs(self.starts, self.ends, is_headed=True))
        yield self._with_durations(self.starts[:1])

        unrecorded = [one for one in self.columns if not has_phrase(one.words, RECORD_WORDS)]
        requests = self._worded("request")
        if from_requests := ordered_pairs(requests, self.ends, is_headed=True):
            # The real start may be there too, under a heading that says nothing.
            unworded = [one for one in unrecorded if _event_in(one.words) is None]
            rivals = ordered_pairs(unworded, self.ends, is_headed=False)
            yield [*likeliest_first(from_requests), *rivals]
        yield self._with_durations(requests[:1])

        for form in ("moments", "dates"):
            yield self._pairs_by_values([one for one in unrecorded if one.form == form])

        moments = [one for one in unrecorded if one.form == "moments"]
        lone = moments or [one for one in unrecorded if one.form == "numbers"]
        if len(lone) == 1 and "start" not in self._named and not self.ends:
            yield self._with_durations(lone, is_headed=False)
        if self._export.options.time_unit is not None and not moments:
            yield self.among_any_numbers()

    def _back_from_end(self) -> list[Timing]:
        """Return the timings of a table that has an end and a duration, but no start."""
        if self.starts or "start" in self._export.roles or not self.ends:
            return []
        end = self.ends[0]
        # A start that cannot be read is to be reported, and not passed over.
        has_start_heading = bool(columns_spelt_as(self._export.headers, VISIT_HEADINGS["start"]))
        is_only_time = len(self.columns) == 1 and not has_start_heading
        is_sure = "end" in self._named or (is_only_time and has_phrase(end.words, SURE_END_PHRASES))
        if not is_sure or end.form not in ("moments", "numbers"):
            return []
        return [Timing(end, duration=index, start_is_end=True) for index in self.durations]

    def _with_durations(self, starts: list[TimeColumn], is_headed: bool = True) -> list[Timing]:
        return [
            Timing(start, duration=index, is_headed=is_headed)
            for start in starts
            for index in self.durations
        ]

    def _pairs_by_values(self, columns: list[TimeColumn]) -> list[Timing]:
        """Return the pairs among some columns. A heading for one of the two narrows them down."""
        free = _distinct([one for one in columns if one.varies])
        starts = self._unless_named("start", free)
        ends = self._unless_named("end", free)
        return likeliest_first(
            ordered_pairs(self.starts, ends, is_headed=False)
            or ordered_pairs(starts, self.ends, is_headed=False)
            or ordered_pairs(starts, ends, is_headed=False)
        )

    def _is_open(self, role: str) -> bool:
        """Say whether a role is still to be found. An end and a duration exclude each other."""
        rival = {"end": "duration", "duration": "end"}.get(role)
        return role not in self._named and rival not in self._export.roles

    def _unless_named(self, role: str, columns: list[TimeColumn]) -> list[TimeColumn]:
        return columns if self._is_open(role) else []

    def _usual(self, role: str) -> list[TimeColumn]:
        """Return the column that was named for "start" or "end", or those with a usual heading."""
        export = self._export
        if role in export.roles:
            return [one for one in self.columns if export.roles[role] in one.own_parts]
        headed = columns_spelt_as(export.headers, VISIT_HEADINGS[role])
        by_parts = {
            one.parts: one
            for index in headed
            for one in self._unless_named(role, self.columns)
            if index in one.own_parts and index not in export.uses
        }
        # A date with a time of day is better than a time alone, and that than a date alone.
        return sorted(by_parts.values(), key=lambda one: (one.form != "moments", one.borrows_date))

    def _dates_with_times(self) -> list[TimeColumn]:
        """Return the columns that are headed just "date" or "day", and have times of day too."""
        headed = columns_spelt_as(self._export.headers, ["date", "day"])
        return [
            one
            for one in self._unless_named("start", self.columns)
            if one.form == "moments" and len(one.parts) == 1 and one.parts[0] in headed
        ]

    def _worded(self, event: str) -> list[TimeColumn]:
        """Return the other columns whose words tell of a "start", an "end" or a "request"."""
        if not self._is_open("end" if event == "end" else "start"):
            return []
        taken = {one.parts for one in (*self._usual_starts, *self._usual_ends)}
        return [
            one
            for one in self.columns
            if _event_in(one.words) == event
            and one.parts not in taken
            and not has_phrase(one.words, RECORD_WORDS)
        ]

    def _find_usual_durations(self) -> list[int]:
        export = self._export
        if "duration" in export.roles:
            return [export.roles["duration"]]
        found = []
        for index in self._possible_durations():
            heading = plain_heading(export.headers[index])
            without_last_word = heading.rpartition(" ")[0]  # A unit may follow: "duration min".
            if {heading, without_last_word}.intersection(VISIT_HEADINGS["duration"]):
                found.append(index)
        return found

    def _find_worded_durations(self) -> list[int]:
        ranks = {}
        for index in self._possible_durations():
            words = words_of(self._export.headers[index])
            rank = phrase_rank(words, DURATION_PHRASES)
            if rank is not None and not has_phrase(words, OTHER_DURATION_WORDS):
                ranks[index] = rank
        others = [index for index in ranks if index not in self._usual_durations]
        return sorted(others, key=lambda index: ranks[index])

    def _possible_durations(self) -> list[int]:
        """Return the free columns that have digits, and are neither dates nor a usual start."""
        if not self._is_open("duration"):
            return []
        columns = self._export.columns
        times = [one for one in self._usual_starts if one.form != "numbers"]
        times += [one for one in self.columns if one.is_dated and one.is_mostly_filled]
        taken = {index for one in times for index in one.parts}
        return [
            index
            for index in self._export.unused()
            if index not in taken and any(map(has_digit, columns[index].distinct))
        ]


def _event_in(words: list[str]) -> str | None:
    """Return what a heading's words tell of: a "start", an "end", a "request", or None."""
    # "ConnectionEndDateTime" is an end, and "Charge start (out of hours)" is a start.
    for event, phrases in (
        ("start", ["start", "started"]),
        ("end", END_PHRASES),
        ("start", START_PHRASES),
        ("request", REQUEST_PHRASES),
    ):
        if has_phrase(words, phrases):
            return event
    return None


def _distinct(columns: list[TimeColumn]) -> list[TimeColumn]:
    """Return the columns without those that only repeat an earlier one."""
    by_values: dict[bytes, TimeColumn] = {}
    for column in columns:
        by_values.setdefault(column.seconds.tobytes(), column)
    return list(by_values.values())
