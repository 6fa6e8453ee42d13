"""Which column means what."""

import re
from collections.abc import Iterable, Mapping, Sequence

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
    exact, plain = _places(map(folded, cells)), _places(map(plain_heading, cells))
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for places, own_only in ((exact, True), (plain, True), (exact, False), (plain, False)):
        for meaning, spellings in headings.items():
            for spelling in () if meaning in found else spellings[: 1 if own_only else None]:
                if spelling in places and (free := [a for a in places[spelling] if a not in taken]):
                    found[meaning] = free
                    taken.update(free)
                    break
    return found


def spelt_as(cells: Sequence[object], spellings: Sequence[str]) -> list[int]:
    """All columns that have one of the spellings, the best first."""
    forms = _places(map(folded, cells)), _places(map(plain_heading, cells))
    found = (at for spelling in spellings for form in forms for at in form.get(spelling, ()))
    return list(dict.fromkeys(found))


def _places(forms: Iterable[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for at, form in enumerate(forms):
        places.setdefault(form, []).append(at)
    return places
