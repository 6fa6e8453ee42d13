"""Checking a Parquet file against the limits, before its table is read.

The file's footer gives the numbers of rows and of values, and the bytes of each chunk, which is one
column of one group of rows. Those bytes can understate the table by any factor, because a text that
is repeated is stored only once. Chunks of such text are therefore measured, without expanding them.
"""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rm_gym.support import limits

# These encodings store a text as a reference to a dictionary, or to the text before it.
_REPEATING_ENCODINGS = {"PLAIN_DICTIONARY", "RLE_DICTIONARY", "DELTA_BYTE_ARRAY"}
# pyarrow can keep a chunk as a dictionary only if it has one of these types and no such encoding.
_DICTIONARY_TYPES = ("STRING", "NONE")
_DELTA_ENCODINGS = {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"}


def open_parquet(content: bytes, as_dictionaries: list[int] | None = None) -> pq.ParquetFile:
    """Open a Parquet file, of which only the footer is read so far.

    The columns with the indices `as_dictionaries` will keep each distinct text just once.
    """
    return pq.ParquetFile(
        pa.BufferReader(content),
        read_dictionary=as_dictionaries,
        pre_buffer=False,
        # In nanoseconds, a date such as 9999-12-31 in this old type would wrap around.
        coerce_int96_timestamp_unit="us",
        page_checksum_verification=True,
    )


def check_parquet_size(content: bytes, path: Path) -> None:
    """Refuse a file with too many rows, cells, bytes or levels. Each item of a list is a cell."""
    file = open_parquet(content)
    footer = file.metadata
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    limits.NESTING.check(1 + max(map(_depth, file.schema_arrow.types), default=0), path)
    limits.LOG_ROWS.check(sum(group.num_rows for group in groups), path)
    limits.TABLE_CELLS.check(footer.num_rows * footer.num_columns, path)
    limits.DATA_BYTES.check(sum(group.total_byte_size for group in groups), f"Unpacked, {path}")

    # If a chunk's description is damaged, asking for it makes pyarrow abort the whole process. This
    # scan raises an ordinary error for the same damage, and holds only one value at a time.
    file.scan_contents(batch_size=1)
    chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
    limits.TABLE_CELLS.check(sum(chunk.num_values for chunk in chunks), path)
    _check_expanded_bytes(file, content, path)


def _check_expanded_bytes(file: pq.ParquetFile, content: bytes, path: Path) -> None:
    """Refuse a file as soon as its chunks are known to expand to too many bytes."""
    footer = file.metadata
    dictionary_file = open_parquet(content, as_dictionaries=list(range(footer.num_columns)))
    num_bytes = 0
    for group in range(footer.num_row_groups):
        for column in range(footer.num_columns):
            for size in _expanded_sizes(file, dictionary_file, group, column):
                num_bytes += size
                limits.DATA_BYTES.check(num_bytes, f"Unpacked only in part, {path}")


def _depth(data_type: pa.DataType) -> int:
    """Return how many lists and structs lie within one another in a type."""
    inner_types = [data_type.field(index).type for index in range(data_type.num_fields)]
    return 1 + max(map(_depth, inner_types)) if inner_types else 0


def _expanded_sizes(
    file: pq.ParquetFile, dictionary_file: pq.ParquetFile, group: int, column: int
) -> Iterator[int]:
    """Yield the bytes that a chunk takes once its repeated texts are written out, part by part."""
    chunk = file.metadata.row_group(group).column(column)
    description = file.schema.column(column)
    names = [description.path]
    has_dictionary_type = description.logical_type.type in _DICTIONARY_TYPES
    if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY":
        yield description.length * chunk.num_values
    elif chunk.physical_type != "BYTE_ARRAY" or _REPEATING_ENCODINGS.isdisjoint(chunk.encodings):
        yield chunk.total_uncompressed_size
    elif has_dictionary_type and _DELTA_ENCODINGS.isdisjoint(chunk.encodings):
        table = dictionary_file.read_row_group(group, names, use_threads=False)
        yield from (_text_bytes(array) for array in table.column(0).chunks)
    else:
        # No text is longer than its whole chunk, so this many rows stay within the limit.
        num_rows = max(limits.DATA_BYTES.most // max(chunk.total_uncompressed_size, 1), 1)
        batches = file.iter_batches(num_rows, [group], names, use_threads=False)
        yield from (batch.nbytes for batch in batches)


def _text_bytes(array: pa.Array) -> int:
    """Return the bytes of the texts in an array, counting each as often as it occurs."""
    if pa.types.is_dictionary(array.type):
        lengths = pc.binary_length(array.dictionary).take(array.indices)
        return int(pc.sum(lengths, min_count=0).as_py())
    if pa.types.is_struct(array.type):
        return sum(map(_text_bytes, array.flatten()))
    if pa.types.is_nested(array.type):
        return _text_bytes(array.values)
    return int(array.nbytes)
