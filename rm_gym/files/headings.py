"""Which column means what."""

import re
from collections.abc import Mapping, Sequence

from rm_gym.files.cells import folded, text_of

Headings = Mapping[str, Sequence[str]]  # for each meaning, its spellings; the first is its own

_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]\s*$")


def plain_heading(cell: object) -> str:
    """Without case, punctuation and a unit in brackets: "LeadTime (days)" gives "lead time"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _UNIT.sub("", text_of(cell)))
    return " ".join(re.sub(r"[_\-:.*?]", " ", words).casefold().split())


def match_headings(cells: Sequence[object], headings: Headings) -> dict[str, list[int]]:
    """For each meaning, the columns that have its best spelling.

    A heading as it is spelt beats one with a unit, and the meaning's own word beats a synonym.
    """
    exact, plain = [folded(cell) for cell in cells], [plain_heading(cell) for cell in cells]
    found: dict[str, list[int]] = {}
    for forms, own_only in ((exact, True), (plain, True), (exact, False), (plain, False)):
        for meaning, spellings in headings.items():
            taken = {column for columns in found.values() for column in columns}
            for spelling in () if meaning in found else spellings[: 1 if own_only else None]:
                columns = [
                    at for at, form in enumerate(forms) if form == spelling and at not in taken
                ]
                if columns:
                    found[meaning] = columns
                    break
    return found
