"""Reading a Parquet file as a table, through pyarrow.

A struct gives a column for each of its fields, with headings such as "car.make". Timestamps, dates
and times become text such as "2025-03-17 09:00:00+0100", in the column's own time zone. Rows are
counted from 1, and only one batch of them is in memory at a time.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from rm_gym.files.cells import Unreadable
from rm_gym.files.parquet_sizes import check_parquet_size, open_parquet
from rm_gym.files.records import NESTED_KEY_JOINT, Records, as_cell
from rm_gym.files.tables import Row
from rm_gym.support.errors import InputError

_ROWS_PER_BATCH = 4096
_UNNAMED_INDEX_PREFIX = "__index_level_"  # pandas stores an index without a name under this one.
_ZERO_FRACTION = r"\.0+($|[Z+-])"  # The group is what may follow the seconds: an offset from UTC.
# pandas stores a period as a count since 1970, which could pass for a spreadsheet's date.
_PERIOD_TYPE = "pandas.period"
_PERIOD = Unreadable("is a Period of pandas; save the column after .dt.to_timestamp()")


def read_parquet_table(content: bytes, path: Path) -> Records:
    """Return the table in a Parquet file, whose size is checked against the limits."""
    with _reporting_damage(path):
        check_parquet_size(content, path)
        file = open_parquet(content)
        schema = file.schema_arrow
        ranges = _index_ranges(schema, file.metadata.num_rows)
        no_rows = pa.record_batch([pa.nulls(0, field.type) for field in schema], schema=schema)
        headers = [*ranges, *(heading for heading, _ in _columns(no_rows))]
    return Records(
        place=str(path),
        headers=headers,
        read_rows=partial(_rows, content, list(ranges.values()), path),
        row_word="row",
    )


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged file can fail anywhere in pyarrow.
        reason = " ".join(str(error).split()).rstrip(".")
        raise InputError(
            f"{path} is not a readable Parquet file ({reason!r}). "
            "Copy or save it again, without encryption."
        ) from None


def _index_ranges(schema: pa.Schema, num_rows: int) -> dict[str, range]:
    """Return a named index of evenly spaced numbers, which pandas describes and does not store."""
    ranges = {}
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["name"] not in (None, *schema.names):
            numbers = range(index["start"], index["stop"], index["step"])
            if len(numbers) == num_rows:  # Otherwise another program has since changed the rows.
                ranges[str(index["name"])] = numbers
    return ranges


def _rows(content: bytes, ranges: list[range], path: Path) -> Iterator[Row]:
    """Yield each row after its number. The `ranges` are the first columns."""
    for position, cells in enumerate(_stored_rows(content, path)):
        index_cells = [str(numbers[position]) for numbers in ranges]
        yield position + 1, [*index_cells, *cells]


def _stored_rows(content: bytes, path: Path) -> Iterator[tuple[object, ...]]:
    with _reporting_damage(path):
        file = open_parquet(content)
        num_rows = 0
        # pyarrow cannot join the groups of rows of some nested columns, so each is read by itself.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(_ROWS_PER_BATCH, [group], use_threads=False):
                batch.validate(full=True)
                num_rows += batch.num_rows
                if num_rows > file.metadata.num_rows:
                    break
                yield from zip(*(cells for _, cells in _columns(batch)), strict=True)
        if num_rows != file.metadata.num_rows:
            raise ValueError(f"it does not have the {file.metadata.num_rows:,} rows that it claims")


def _columns(batch: pa.RecordBatch) -> Iterator[tuple[str, Sequence[object]]]:
    """Yield the heading and the cells of each column of a batch of rows."""
    for field, array in zip(batch.schema, batch.columns, strict=True):
        if field.name.startswith(_UNNAMED_INDEX_PREFIX) and pa.types.is_integer(field.type):
            continue  # Such an index only numbers the rows.
        yield from _flattened(field.name, field, array)


def _flattened(
    heading: str, field: pa.Field, array: pa.Array
) -> Iterator[tuple[str, Sequence[object]]]:
    """Yield the heading and the cells of a column or, for a struct, of each column within it."""
    if _is_period(field):
        yield heading, [_PERIOD] * len(array)
        return
    # A UUID has its own way to be written. Any other extension is read as it is stored.
    if isinstance(array, pa.ExtensionArray) and array.type != pa.uuid():
        array = array.storage
    if pa.types.is_struct(array.type):
        for inner_field, inner_array in zip(array.type, array.flatten(), strict=True):
            inner_heading = heading + NESTED_KEY_JOINT + inner_field.name
            yield from _flattened(inner_heading, inner_field, inner_array)
    else:
        yield heading, _cells(array)


def _is_period(field: pa.Field) -> bool:
    """Say whether a column holds periods. Its type tells only once pandas has made them known."""
    stored_name = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    return _PERIOD_TYPE in (stored_name, getattr(field.type, "extension_name", ""))


def _cells(array: pa.Array) -> Sequence[object]:
    """Return the cells of a column that is no struct."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    data_type = array.type
    if pa.types.is_duration(data_type):
        # A span of time stays a `timedelta`, as in a DataFrame, since it needs no unit then.
        spans = _in_microseconds(array).to_pylist()
        return ["" if span is None else span for span in spans]
    if pa.types.is_temporal(data_type):
        array = pc.replace_substring_regex(array.cast(pa.string()), _ZERO_FRACTION, r"\1")
    elif _has_decimal_fraction(data_type):
        # Going through text gives the 0.1 that was meant, and not 0.10000000149.
        array = array.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_nested(data_type):
        array = array.cast(_with_times_as_numbers(data_type))
    return list(map(as_cell, array.to_pylist()))


def _in_microseconds(spans: pa.Array) -> pa.Array:
    """Drop the nanoseconds of spans of time, which only the types of pandas could hold."""
    return spans.cast(pa.duration("us"), safe=spans.type.unit != "ns")


def _has_decimal_fraction(data_type: pa.DataType) -> bool:
    """Say whether a type holds numbers with fractions, in another form than Python's `float`."""
    if pa.types.is_decimal(data_type):
        return bool(data_type.scale > 0)
    return bool(pa.types.is_float32(data_type))


def _with_times_as_numbers(data_type: pa.DataType) -> pa.DataType:
    """Return the type of a list or a map, with a count in place of any time in nanoseconds.

    Python's own types cannot hold such a time, and no role is read from within a list.
    """
    if getattr(data_type, "unit", None) == "ns":
        return pa.int64()
    if pa.types.is_struct(data_type):
        return pa.struct(
            [field.with_type(_with_times_as_numbers(field.type)) for field in data_type]
        )
    if pa.types.is_map(data_type):
        key_type = _with_times_as_numbers(data_type.key_type)
        return pa.map_(key_type, _with_times_as_numbers(data_type.item_type))
    if pa.types.is_nested(data_type):
        return pa.large_list(_with_times_as_numbers(data_type.value_type))
    return data_type
