"""Recognising JSON, and finding the objects in it that are the rows of a table.

The rows can be laid out in three ways:

- One object follows another, usually with one on each line. This is called JSON lines.
- The file is one array of objects, as in `[{...}, {...}]`.
- The file is one object that holds a single such array, as in `{"page": 1, "items": [{...}]}`.

A row is known by the line on which it begins. If an array has several rows on a line, they are
counted from 1 instead.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from rm_gym.files.records import NESTED_KEY_JOINT
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import check_nesting, object_without_repeats

JsonObject = dict[str, Any]

_CHARACTERS_SAMPLED = 2**20
# A bracket alone would not do, since a CSV file can begin with a heading such as [Start].
_OPENING = re.compile(
    r"""\s*\{\s*(?:["'}]|\Z)"""  # an object
    r'|\s*\[\s*(?:[\[\]{"]|\Z)'  # an array of arrays, objects or texts
    r"|\s*\[\s*(?:-?[\d.]+|null|true|false)\s*(?:,|\]\s*\Z)"  # an array of other values
)
_LINE_OF_JSON = re.compile(r'[\[{]|\[?\{\s*".*\}\]?')  # A lone bracket, or whole objects.
# Files that were pasted together keep their byte-order marks, and some logs put \x1e before a row.
_BETWEEN_VALUES = re.compile(r"[\s\ufeff\x1e]*")
# This matches all up to the next bracket that is outside a string. The `+` forbids backtracking.
_NEXT_BRACKET = re.compile(r'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.)*+")*+(?P<bracket>[\[\]{}])')
_JSON_LINES_SUFFIXES = {"jsonl", "ndjson"}
_DECODER = json.JSONDecoder(object_pairs_hook=object_without_repeats)
_LAYOUT_ADVICE = "Write an object for each row, either one on each line or all in one array."


class RowObjects(NamedTuple):
    """The objects that are a table's rows."""

    numbered: Callable[[], Iterable[tuple[int, JsonObject]]]  # Each call begins at the first.
    row_word: str  # What the numbers count: "line" or "object".


class _TopValue(NamedTuple):
    """A value that lies within no other."""

    line: int  # The line on which the value begins.
    value: Any
    is_last: bool


def is_json(text: str) -> bool:
    """Say whether a text is meant as JSON, even if it is damaged."""
    sample = text[:_CHARACTERS_SAMPLED].replace("\ufeff", "")
    lines = [line.strip() for line in sample.split("\n") if line.strip()]
    if not lines:
        return False
    first, *others = lines
    if not _OPENING.match(text):
        # This may still be JSON, after a first line that is damaged or is a comment.
        return bool(others and _LINE_OF_JSON.fullmatch(others[0]))
    if not others or first.endswith(("{", "[", ",")):
        return True
    # A CSV file can have one line of JSON as its title, so the other lines must look the part too.
    return others[-1].endswith(("}", "]")) or any(line.startswith(("{", "[")) for line in others)


def find_row_objects(text: str, path: Path) -> RowObjects:
    """Return the objects that are rows, and refuse JSON that is laid out in any other way."""
    # Parsing takes memory for each value, and each value follows one of these marks.
    limits.TABLE_CELLS.check(sum(map(text.count, ",[{")), path)
    first = next(_top_values(text, path))
    # One object alone may be a row or may hold the rows, and only the file's name tells which.
    is_named_lines = not _JSON_LINES_SUFFIXES.isdisjoint(path.name.lower().split(".")[1:])
    arrays = dict(_arrays_of_objects(first.value, ""))
    if not first.is_last or (is_named_lines and isinstance(first.value, dict) and not arrays):
        return RowObjects(partial(_objects_in_sequence, text, path), "line")
    if not arrays:
        raise InputError(f"{path} is JSON, but has no array of objects. {_LAYOUT_ADVICE}")
    if len(arrays) > 1:
        raise InputError(
            f"{path} is JSON with several arrays of objects, {shown(list(arrays))}. "
            "Keep only the one that has the rows."
        )
    (objects,) = arrays.values()
    return _objects_in_array(objects, text, path)


def _top_values(text: str, path: Path) -> Iterator[_TopValue]:
    """Yield the values that follow one another in a text, and refuse a damaged one."""
    start = _next_value(text, 0)
    line = 1 + text.count("\n", 0, start)
    while start < len(text):
        value, end = _decode_value(text, start, path, line)
        next_start = _next_value(text, end)
        yield _TopValue(line, value, is_last=next_start == len(text))
        line += text.count("\n", start, next_start)
        start = next_start


def _next_value(text: str, position: int) -> int:
    """Return where the next value begins, or the length of the text if there is no other."""
    gap = _BETWEEN_VALUES.match(text, position)
    assert gap, "the pattern matches empty text too"
    return gap.end()


def _decode_value(text: str, start: int, path: Path, line: int) -> tuple[Any, int]:
    """Return the value that begins at a position on this line, and the position after it."""
    try:
        value, end = _DECODER.raw_decode(text, start)
    except RecursionError:
        check_nesting(text[start:], f"{path}, line {line}: the JSON")
        raise
    except ValueError as error:
        raise InputError(
            f"{path}, line {line}: the JSON that begins here is not valid "
            f"({_fault(error, text)}). Correct it, or remove it."
        ) from None
    # Counting the brackets is quick, and shows that most values cannot be too deep.
    if text.count("{", start, end) + text.count("[", start, end) > limits.NESTING.most:
        check_nesting(text[start:end], f"{path}, line {line}: the JSON")
    return value, end


def _fault(error: ValueError, text: str) -> str:
    """Return the words for what the parser found wrong, and where."""
    if not isinstance(error, json.JSONDecodeError):
        return str(error).partition(";")[0]  # What follows is advice for programmers.
    if _next_value(text, error.pos) == len(text) or error.msg.startswith("Unterminated"):
        return "the file ends before it does, and may have been cut short"
    return f"{error.msg.removesuffix(' at')} at line {error.lineno}, character {error.colno}"


def _objects_in_sequence(text: str, path: Path) -> Iterator[tuple[int, JsonObject]]:
    """Yield the objects of JSON lines, each after its line. Only one is in memory at a time."""
    for line, value, _ in _top_values(text, path):
        if not isinstance(value, dict):
            raise _not_an_object(value, f"{path}, line {line}")
        yield line, value


def _arrays_of_objects(value: object, key: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield each array that has an object and lies within no other array, after its key."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        yield key, value
    elif isinstance(value, dict):
        prefix = key + NESTED_KEY_JOINT if key else ""
        for inner_key, inner in value.items():
            if isinstance(inner, dict | list):
                yield from _arrays_of_objects(inner, prefix + inner_key)


def _objects_in_array(items: list[Any], text: str, path: Path) -> RowObjects:
    """Number the items of a text's only array of objects, which must all be objects."""
    limits.LOG_ROWS.check(len(items), path)
    for number, item in enumerate(items, start=1):
        if not isinstance(item, dict):
            raise _not_an_object(item, f"{path}, item {number} of the array")
    lines = list(_lines_of_items(text))
    if len(set(lines)) == len(lines) == len(items):
        return RowObjects(partial(zip, lines, items), "line")
    return RowObjects(partial(enumerate, items, start=1), "object")


def _lines_of_items(text: str) -> Iterator[int]:
    """Yield the line of each object in an outermost array. The text must be valid JSON."""
    open_brackets: list[str] = []
    line = 1
    position = 0
    while match := _NEXT_BRACKET.match(text, position):
        line += text.count("\n", position, match.end())
        position = match.end()
        bracket = match["bracket"]
        if bracket in "]}":
            open_brackets.pop()
            continue
        if bracket == "{" and open_brackets[-1:] == ["["] and open_brackets.count("[") == 1:
            yield line
        open_brackets.append(bracket)


def _not_an_object(value: object, place: str) -> InputError:
    return InputError(f"{place}: {shown(value)} is not a JSON object. {_LAYOUT_ADVICE}")
