"""Which columns could be the price of a visit, or its number of units."""

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.spellings import (
    DURATION_PHRASES,
    LABEL_WORDS,
    MEASURE_WORDS,
    PRICE_WORDS,
    TIME_WORDS,
)
from rm_gym.backtesting.exports.time_columns import sampled_numbers
from rm_gym.backtesting.exports.wording import has_phrase, phrase_rank, words_of
from rm_gym.files.cells import folded
from rm_gym.files.numbers import is_money, names_currency

_MAJORITY = 0.5


def misfit(export: Export, index: int, role: str) -> str:
    """Say why a column is no "price" or no "units" despite its heading, or return "" if it is."""
    column = export.columns[index]
    heading = export.headers[index]
    if has_phrase(words_of(heading), MEASURE_WORDS):
        return "names another unit"
    if not kinds.holds_numbers(column):
        return "holds no numbers"
    if not _has_amounts(export, index):
        return "holds only zeros"
    fractions = sampled_numbers(export, index) % 1
    # A visit can take half a unit, but a "Quantity" of 7.35 is rather of fuel or of energy.
    if role == "units" and folded(heading) != "units" and (fractions > 0).mean() > _MAJORITY:
        return "holds no whole numbers"
    return ""


def _has_amounts(export: Export, index: int) -> bool:
    """Say whether any cell of a column has a digit other than 0."""
    cells = export.columns[index].distinct
    return any(character in "123456789" for cell in cells for character in str(cell))


def likely_prices(export: Export) -> list[int]:
    """Return the unused columns of numbers that a user might mean as a price, the likeliest first.

    Their headings or cells speak of money or of energy. If none does, they are the columns that
    have fractions, as amounts do and codes do not.
    """
    ranks = {}
    with_fractions = []
    for index in export.unused():
        heading = export.headers[index]
        words = words_of(heading)
        column = export.columns[index]
        if has_phrase(words, LABEL_WORDS) or not kinds.holds_numbers(column):
            continue
        numbers = sampled_numbers(export, index)
        if not (numbers > 0).any():
            continue
        rank = phrase_rank(words, PRICE_WORDS)
        if names_currency(heading) or is_money(column.distinct[0]):
            ranks[index] = -1
        elif rank is not None and not _is_time(words):
            ranks[index] = rank
        elif np.nansum(numbers % 1) > 0 and not _is_time(words):
            with_fractions.append(index)
    return sorted(ranks, key=lambda index: ranks[index]) or with_fractions


def _is_time(words: list[str]) -> bool:
    return has_phrase(words, DURATION_PHRASES) or has_phrase(words, TIME_WORDS)
