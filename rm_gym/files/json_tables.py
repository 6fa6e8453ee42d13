"""Reading JSON as a table, with a row for each object and a column for each key.

The objects `{"id": 1, "car": {"make": "Fiat"}}` and `{"id": 2, "paid": true}` give::

    id,car.make,paid
    1,Fiat,
    2,,true

The objects are gone through twice. The first pass only collects the headings, so that a table with
too many cells is refused before any row is built: n objects whose keys all differ have n² cells.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from rm_gym.files.json_objects import JsonObject, RowObjects, find_row_objects
from rm_gym.files.records import NESTED_KEY_JOINT, Records, as_cell, encodable
from rm_gym.files.tables import Row
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown


def read_json_table(text: str, path: Path) -> Records:
    """Return the table in a text of JSON, which is checked whole and against the limits."""
    objects = find_row_objects(text, path)
    headings = _collect_headings(objects, path)
    return Records(
        place=str(path),
        headers=list(map(encodable, headings)),
        read_rows=partial(_rows, objects, headings, path),
        row_word=objects.row_word,
    )


def _collect_headings(objects: RowObjects, path: Path) -> list[str]:
    """Return the headings in the order in which they first appear."""
    has_value: dict[str, bool] = {}  # Whether any row has more than null under each heading.
    for num_rows, (number, row_object) in enumerate(objects.numbered(), start=1):
        for heading, value in _flattened(row_object, path, objects.row_word, number).items():
            if not has_value.get(heading):
                has_value[heading] = value is not None
        num_cells = num_rows * len(has_value)
        if num_rows > limits.LOG_ROWS.most or num_cells > limits.TABLE_CELLS.most:
            so_far = f"Up to {objects.row_word} {number}, {path}"
            limits.LOG_ROWS.check(num_rows, so_far)
            limits.TABLE_CELLS.check(num_cells, f"{so_far}, with {len(has_value):,} distinct keys,")
    # A null "car" beside "car.make" stands for a missing object, and is no column of its own.
    parents = {heading.rpartition(NESTED_KEY_JOINT)[0] for heading in has_value}
    return [heading for heading in has_value if has_value[heading] or heading not in parents]


def _rows(objects: RowObjects, headings: list[str], path: Path) -> Iterator[Row]:
    for number, row_object in objects.numbered():
        values = _flattened(row_object, path, objects.row_word, number)
        yield number, list(map(as_cell, map(values.get, headings)))


def _flattened(row_object: JsonObject, path: Path, row_word: str, number: int) -> JsonObject:
    """Return the values of a row by their headings. The other arguments name the row."""
    if dict not in map(type, row_object.values()):
        return row_object
    place = f"{path}, {row_word} {number}"
    values: JsonObject = {}
    heading_bytes = 0
    for heading, value in _inner_values(row_object, ""):
        if heading in values:
            raise InputError(f"{place}: two keys give the column {shown(heading)}; rename one.")
        # A long key is repeated in the heading of every value within it.
        heading_bytes += len(heading)
        limits.DATA_BYTES.check(heading_bytes, place)
        values[heading] = value
    return values


def _inner_values(json_object: JsonObject, prefix: str) -> Iterator[tuple[str, object]]:
    """Yield each value that is not itself an object, after a heading that joins the keys to it."""
    for key, value in json_object.items():
        if isinstance(value, dict):
            yield from _inner_values(value, prefix + key + NESTED_KEY_JOINT)
        else:
            yield prefix + key, value
