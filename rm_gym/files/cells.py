"""A table's cell as text, and the cells that are more than they seem."""

import unicodedata
from dataclasses import dataclass

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))


@dataclass(frozen=True)
class Unreadable:
    """A cell that looks empty to a reader, but not to the person who made the sheet."""

    cause: str

    def __str__(self) -> str:
        return ""


class Money(float):
    """A workbook's number that is formatted with a currency."""


def text_of(cell: object) -> str:
    """A cell as a name: without stray spaces, and with 7.0 as "7"."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return unicodedata.normalize("NFC", " ".join(str(cell).translate(_INVISIBLE).split()))


def folded(cell: object) -> str:
    return unicodedata.normalize("NFKC", text_of(cell)).casefold()


def is_missing(cell: object) -> bool:
    """Whether it is empty, or one of the ways in which programs write that."""
    return folded(cell) in (
        "",
        "-",
        "\u2013",
        "na",
        "n/a",
        "#n/a",
        "nan",
        "nat",
        "null",
        "none",
        "<na>",
        "\\n",
    )


def has_digit(cell: object) -> bool:
    return any(map(str.isdigit, str(cell)))
