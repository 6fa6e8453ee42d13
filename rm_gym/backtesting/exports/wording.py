"""Judging a heading by its words, where the whole heading is none of the usual ones.

Systems part the words of a heading by spaces, by punctuation, by capitals or not at all. "Pickup
time", "pickup_time", "pickupTime" and "pickuptime" all have the words "pickup" and "time".
"""

import re
from collections.abc import Sequence

from rm_gym.files.cells import folded, text_of

# A word begins at a capital after a small letter, or at the last capital of a run, as in "CPUTime".
_WORD_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_KILOWATT_HOURS = re.compile("kwh", re.IGNORECASE)
_WORD = re.compile(r"[^\W_]+|%")
# These endings are often written without a space before them, as in "starttime".
_GLUED_ENDING = re.compile(r"(.{2,}?)(datetime|timestamp|time|date|duration|dauer)")
_WHOLE_WORDS = ("datetime", "runtime", "walltime", "lifetime", "update")


def words_of(heading: str) -> list[str]:
    """Return a heading's words in lower case: "stop", "time" and "ms" for "stoptime (ms)"."""
    text = _KILOWATT_HOURS.sub(" kwh ", text_of(heading))
    words: list[str] = []
    for word in _WORD.findall(folded(_WORD_JOINT.sub(" ", text))):
        glued = None if word in _WHOLE_WORDS else _GLUED_ENDING.fullmatch(word)
        words += glued.groups() if glued else [word]
    return words


def phrase_rank(words: Sequence[str], phrases: Sequence[str]) -> int | None:
    """Return the position of the first of the phrases that is among the words, if any is."""
    text = f" {' '.join(words)} "
    return next((rank for rank, phrase in enumerate(phrases) if f" {phrase} " in text), None)


def has_phrase(words: Sequence[str], phrases: Sequence[str]) -> bool:
    """Say whether any of the phrases is among the words."""
    return phrase_rank(words, phrases) is not None
