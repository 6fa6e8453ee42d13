"""Ordering the episodes of a request log by their labels.

The first of these that fits every label gives the order:

1. Numbers, so that 2 comes before 10.
2. Dates or months, so that "31 Jan 2026" comes before "1 Feb 2026". Where the order depends on
   whether the day or the month is written first, the file's order is kept, with a warning.
3. Natural order, which is alphabetical but compares runs of digits as numbers, so that "day 2"
   comes before "day 10".
"""

import re
import warnings

import numpy as np

from rm_gym.files.dates import Day, read_dates
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import InputWarning

_DECIMAL = re.compile(r"-?\d+(?:[.,]\d+)?")
# 2.000 does not match, since it may mean two thousand.
_WHOLE_NUMBER_WITH_ZEROS = re.compile(r"^(\d+)[.,]0{1,2}$")
_NUMBERED_MONTH = re.compile(r"(?P<month>\d{1,2})[-/.](?P<year>\d{4})")
_NAMED_MONTH = re.compile(r"(?P<month>[A-Za-z]{3,9})\.?[-/ ]?(?P<year>\d{4}|\d{2})?")
_TWELVE_HOUR_TIME = re.compile(r"(?P<hour>\d{1,2}):[\d:]+ ?(?P<half>[ap])\.?m")
_ANY_YEAR = 2000  # Months that are named without a year all get this one.
_PADDED_DIGITS = 40  # Numbers that are padded to one length sort correctly as text.


def episode_ranks(labels: list[str], place: str) -> Ints:
    """Return the position of each label's episode, counted from 0. `place` names the file.

    The labels "2" and "2.0" are the same episode. Any other two texts are different episodes.
    """
    labels = [_WHOLE_NUMBER_WITH_ZEROS.sub(r"\1", label) for label in labels]
    distinct = list(dict.fromkeys(labels))
    ranks = {label: rank for rank, label in enumerate(_sorted_labels(distinct, place))}
    return np.array([ranks[label] for label in labels])


def _sorted_labels(labels: list[str], place: str) -> list[str]:
    """Sort distinct labels as numbers, as dates, or else naturally."""
    if all(map(_DECIMAL.fullmatch, labels)):
        by_value = {float(label.replace(",", ".")): label for label in labels}
        # Labels of equal value, such as 1.1 and 1.10, show that the labels are not decimals.
        if len(by_value) == len(labels):
            return [by_value[value] for value in sorted(by_value)]

    natural = sorted(labels, key=_natural_key)
    date_texts = {label: _as_full_date(label) for label in labels}
    dates = read_dates(date_texts.values())
    if not dates.by_order:
        return natural
    first, *others = (_by_date(natural, date_texts, days) for days in dates.by_order.values())
    if all(other == first for other in others):
        return first
    warnings.warn(
        f"{place}: the episode {dates.doubt()}, so the episodes keep the file's order. "
        "Write dates as 2026-01-31 to have them sorted.",
        InputWarning,
        stacklevel=4,
    )
    return labels


def _by_date(labels: list[str], date_texts: dict[str, str], days: dict[object, Day]) -> list[str]:
    """Sort labels by day and hour. Labels that tie keep their order."""
    return sorted(labels, key=lambda label: (days[date_texts[label]], _am_pm_hour(label)))


def _as_full_date(label: str) -> str:
    """Return a month such as "03/2026" or "March" as its first day, and other labels unchanged."""
    if match := _NUMBERED_MONTH.fullmatch(label):
        return f"{match['year']}-{match['month']}-1"
    if match := _NAMED_MONTH.fullmatch(label):
        return f"1 {match['month']} {match['year'] or _ANY_YEAR}"
    return label


def _am_pm_hour(label: str) -> int:
    """Return the hour of a label with am or pm, such as 13 for "1:00 pm", and otherwise 0.

    Times on a 24-hour clock need no such help, because natural order already sorts them.
    """
    match = _TWELVE_HOUR_TIME.search(label.lower())
    if not match:
        return 0
    hour = int(match["hour"]) % 12
    return hour + 12 if match["half"] == "p" else hour


def _natural_key(label: str) -> tuple[str, ...]:
    """Return a key that sorts labels in natural order. The label itself breaks ties."""
    parts = re.split(r"([0-9]+)", label)
    # The split puts the runs of digits at the odd positions.
    parts[1::2] = [digits.lstrip("0").rjust(_PADDED_DIGITS, "0") for digits in parts[1::2]]
    return (*parts, label)
