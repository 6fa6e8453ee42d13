"""Matching the headings of a table's columns to their meanings.

A meaning, such as "price", has several spellings, such as "price" and "fare". The first spelling is
the main one, and the others are synonyms. A heading is compared with them in two forms: its exact
form only ignores case, and its plain form also drops punctuation and a unit. "Unit_Price (EUR)" has
the exact form "unit_price (eur)" and the plain form "unit price".
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from rm_gym.files.cells import folded, text_of

# The spellings of each meaning are in lower case, with the main one first.
Headings = Mapping[str, Sequence[str]]

_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[][^)\]]*[)\]]\s*$")
_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])")
_PUNCTUATION = re.compile(r"[_\-:.*?]")


def plain_heading(cell: object) -> str:
    """Return a heading without case, punctuation or unit: "lead time" for "LeadTime (days)"."""
    text = _UNIT_IN_BRACKETS.sub("", text_of(cell))
    text = _CAMEL_CASE_JOINT.sub(" ", text)
    text = _PUNCTUATION.sub(" ", text)
    return " ".join(text.casefold().split())


def match_headings(cells: Sequence[object], headings: Headings) -> dict[str, list[int]]:
    """Return, for each meaning that a row of headings has, the columns with its best spelling.

    A main spelling beats a synonym, and after that an exact form beats a plain one. For "price",
    the order is thus "Price", "Price (EUR)", "Fare", "Fare (EUR)". A column gets one meaning at
    most. A meaning has several columns only if its best spelling is repeated.
    """
    exact = _columns_by_text(map(folded, cells))
    plain = _columns_by_text(map(plain_heading, cells))
    main_spellings = {meaning: spellings[:1] for meaning, spellings in headings.items()}
    rounds: list[tuple[Headings, dict[str, list[int]]]] = [
        (main_spellings, exact),
        (main_spellings, plain),
        (headings, exact),
        (headings, plain),
    ]
    matched: dict[str, list[int]] = {}
    taken: set[int] = set()
    for allowed, columns_by_text in rounds:
        for meaning, spellings in allowed.items():
            # Most rows that are searched for a header have none of the spellings.
            if meaning in matched or columns_by_text.keys().isdisjoint(spellings):
                continue
            for spelling in spellings:
                if spelling not in columns_by_text:
                    continue
                free = [column for column in columns_by_text[spelling] if column not in taken]
                if free:
                    matched[meaning] = free
                    taken.update(free)
                    break
    return matched


def columns_spelt_as(cells: Sequence[object], spellings: Sequence[str]) -> list[int]:
    """Return every column whose heading has one of the spellings, earlier spellings first."""
    exact = _columns_by_text(map(folded, cells))
    plain = _columns_by_text(map(plain_heading, cells))
    columns: list[int] = []
    for spelling in spellings:
        columns += exact.get(spelling, [])
        columns += plain.get(spelling, [])
    return list(dict.fromkeys(columns))


def _columns_by_text(texts: Iterable[str]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, text in enumerate(texts):
        columns.setdefault(text, []).append(column)
    return columns
