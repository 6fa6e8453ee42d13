"""The order of a log's episodes, from their labels."""

import re
import warnings

import numpy as np

from rm_gym.files.dates import read_dates
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import InputWarning

_MONTH = re.compile(r"(\d{1,2})[-/.](\d{4})|([A-Za-z]{3,9})\.?[-/ ]?(\d{4}|\d{2})?")
_DECIMAL = re.compile(r"-?\d+(?:[.,]\d+)?")


def episode_ranks(labels: list[str], place: str) -> Ints:
    """Each label's place in order of date, of number, or else naturally: "day 2", "day 10".

    Only 2 and 2.0 are the same episode.
    """
    labels = [re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", label) for label in labels]
    distinct = list(dict.fromkeys(labels))
    ranks = {label: rank for rank, label in enumerate(_ordered(distinct, place))}
    return np.array([ranks[label] for label in labels])


def _ordered(labels: list[str], place: str) -> list[str]:
    if all(map(_DECIMAL.fullmatch, labels)):
        values = {float(label.replace(",", ".")): label for label in labels}
        # 1.1 beside 1.10 are not decimals.
        if len(values) == len(labels):
            return [values[value] for value in sorted(values)]
    natural = sorted(labels, key=_natural_key)
    as_dates = dict(zip(labels, map(_first_of_month, labels), strict=True))
    dates = read_dates(as_dates.values())
    orders = [
        sorted(natural, key=lambda label: (days[as_dates[label]], _hour(label)))
        for days in dates.by_order.values()
    ]
    if any(order != orders[0] for order in orders):
        warnings.warn(
            f"{place}: the episode {dates.doubt()}, so the episodes keep the file's order. "
            "Write dates as 2026-01-31 to have them sorted.",
            InputWarning,
            stacklevel=4,
        )
        return labels
    return orders[0] if orders else natural


def _first_of_month(label: str) -> str:
    if not (found := _MONTH.fullmatch(label)):
        return label
    return f"{found[2]}-{found[1]}-1" if found[1] else f"1 {found[3]} {found[4] or 2000}"


def _hour(label: str) -> int:
    found = re.search(r"(\d{1,2}):[\d:]+ ?([ap])\.?m", label.lower())
    return int(found[1]) % 12 + 12 * (found[2] == "p") if found else 0


def _natural_key(label: str) -> tuple[str, ...]:
    parts = re.split(r"([0-9]+)", label)
    parts[1::2] = [digits.lstrip("0").rjust(40, "0") for digits in parts[1::2]]
    return (*parts, label)
