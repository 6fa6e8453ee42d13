"""Reading one cell as a duration that spells out its units.

Each of these is a day and two and a half hours:

- 26:30:00, as on a clock. The days may come first: "1 day, 2:30:00" (Python), "1 days 02:30:00"
  (pandas), 1-02:30:00 (Slurm), 1.02:30:00 (.NET) or 1:02:30:00.
- "1d 2h 30m" or "26 hours, 30 min.", as a sum of terms.
- P1DT2H30M, as in ISO 8601.

A cell with only two parts, such as 45:10, is read as hours and minutes. `durations.py` decides from
the rest of the table whether it means minutes and seconds instead.
"""

import datetime
import math
import re

from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.time_units import UNITS, unit_spelt
from rm_gym.files.cells import folded

_NUMBER = r"\d+(?:[.,]\d+)?"
# Each group of these two patterns is named after the unit that it counts.
_ON_A_CLOCK = re.compile(
    r"(?:(?P<d>\d+)(?: ?d(?:ays?)?,? ?|[-.:](?=\d+:\d\d:\d\d)))?"
    r"(?P<h>\d+):(?P<min>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?"
)
# Years and months are left out, since their lengths vary.
_ISO_8601 = re.compile(
    rf"p(?=.*\d)(?:(?P<d>{_NUMBER})d)?"
    rf"(?:t(?:(?P<h>{_NUMBER})h)?(?:(?P<min>{_NUMBER})m)?(?:(?P<s>{_NUMBER})s)?)?"
)
# Only seconds have decimals, so 45:10.5 is beyond doubt.
_MINUTES_AND_DECIMAL_SECONDS = re.compile(r"(?P<min>\d+):(?P<s>[0-5]\d[.,]\d+)")
_TWO_PARTS = re.compile(r"\d+:[0-5]\d")

# The groups are the number and the unit of one term. A comma is no decimal mark in "1,250 ms".
_UNIT_SPELLINGS = "|".join(unit.spellings for unit in UNITS.values())
_TERM = re.compile(rf"(\d+(?:\.\d+|,\d\d?)?) ?({_UNIT_SPELLINGS})(?![a-z])(?:[.,:]? ?(?:and )?)")
_TERMS = re.compile(f"(?:{_TERM.pattern})+")

# A workbook gives a span of a day or more as a moment so long after this one.
_WORKBOOK_ORIGIN = datetime.datetime(1899, 12, 31)


def spelt_out_seconds(cell: Cell) -> float:
    """Return the seconds of a duration such as "2:30:00" or "2h 30m", and NaN for other cells."""
    if isinstance(cell, datetime.datetime) and cell.year == 1900 and cell.tzinfo is None:
        cell = cell - _WORKBOOK_ORIGIN
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    text = folded(cell)
    for pattern in (_ON_A_CLOCK, _MINUTES_AND_DECIMAL_SECONDS, _ISO_8601):
        if match := pattern.fullmatch(text):
            counts = match.groupdict(default="0")
            return sum(_number(count) * UNITS[symbol].seconds for symbol, count in counts.items())
    if _TERMS.fullmatch(text):
        terms = [(_number(count), unit_spelt(word)) for count, word in _TERM.findall(text)]
        return sum(count * unit.seconds for count, unit in terms if unit)
    return math.nan


def has_two_parts(cell: Cell) -> bool:
    """Say whether a cell is like 45:10, which can be hours and minutes or minutes and seconds."""
    return bool(_TWO_PARTS.fullmatch(folded(cell)))


def _number(text: str) -> float:
    return float(text.replace(",", "."))
