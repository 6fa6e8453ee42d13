"""Telling the format of a table's file by its content, and calling that format's reader.

A file's name is not trusted, since downloads are often misnamed and an archive hides the name.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from rm_gym.files.archives import read_unpacked
from rm_gym.files.decoding import decode
from rm_gym.files.headings import Headings
from rm_gym.files.json_objects import is_json
from rm_gym.files.json_tables import read_json_table
from rm_gym.files.records import Records
from rm_gym.files.tables import Table, find_table, is_workbook
from rm_gym.support import limits
from rm_gym.support.errors import InputError, MissingExtraError

# A finder takes the headings of each meaning and the meanings that are required, and returns the
# table. It can be called many times.
TableFinder = Callable[[Headings, list[str]], Table]

_PARQUET_SIGNATURES = (b"PAR1", b"PARE")  # The second begins an encrypted file.
_UNREAD_FORMATS = {
    b"ARROW1\0": "an Arrow or Feather file",
    b"SQLite format 3\0": "an SQLite database",
    b"\x89HDF": "an HDF5 file",
    b"Obj\x01": "an Avro file",
}


def file_table_finder(path: Path, encoding: str | None) -> TableFinder:
    """Load a file once, and return a function that can search it for a header many times."""
    content = read_unpacked(path, limits.DATA_BYTES)
    if is_workbook(content):
        return partial(find_table, content, path, encoding)
    if _is_parquet(content):
        return _read_parquet(content, path).find_table
    for signature, description in _UNREAD_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {description}. Save its table as CSV or Parquet.")
    text = decode(content, path, encoding)
    if is_json(text):
        return read_json_table(text, path).find_table
    limits.LOG_ROWS.check(text.count("\n"), path)
    return partial(find_table, text, path, encoding)


def _is_parquet(content: bytes) -> bool:
    # The first heading of a CSV file could begin with the same letters, but text has no NUL byte.
    return content.startswith(_PARQUET_SIGNATURES) and b"\0" in content


def _read_parquet(content: bytes, path: Path) -> Records:
    """Read a Parquet file. Only this imports pyarrow, which is optional and slow to load."""
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise MissingExtraError.of("parquet", f"Reading the Parquet file {path}") from None
    from rm_gym.files.parquet_tables import read_parquet_table

    return read_parquet_table(content, path)
