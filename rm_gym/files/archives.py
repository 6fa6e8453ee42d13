"""Reading a table that may be packed in a zip, gzip, bzip2, xz, Zstandard or tar file.

An archive is recognised by its first bytes rather than by its name, and may hold another archive,
as a .tar.gz file does. No more is unpacked than the limit allows, since a small archive can expand
to any size.
"""

import gzip
import importlib
import io
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import read_bytes
from rm_gym.support.limits import Limit

_MOST_LAYERS = 4  # An archive can be made to hold itself, so unpacking must stop somewhere.
_WORKBOOK_PART = "[Content_Types].xml"  # A workbook is a zip file too, and always holds this.
_ARCHIVE_SUFFIXES = (".zip", ".gz", ".bz2", ".xz", ".zst", ".tar", ".tgz")
# An archive's table is in the first of these groups that the archive has. A .json file comes last,
# since it often only describes the table beside it.
_TABLE_SUFFIXES = (
    (".csv", ".tsv", ".xlsx"),
    (".jsonl", ".ndjson", ".parquet"),
    _ARCHIVE_SUFFIXES,
    (".json",),
)


class _TooLargeError(Exception):
    """An archive holds more bytes than were allowed."""


class _Packing(NamedTuple):
    """A kind of archive."""

    name: str
    signature: bytes  # A pattern for the first bytes of such a file.
    # This takes the archive, its path and the most bytes allowed, and returns what the archive
    # holds. It is None for a kind that the standard library cannot read.
    unpack: Callable[[bytes, Path, int], bytes] | None = None


def read_unpacked(path: Path, limit: Limit) -> bytes:
    """Return a file's content or, if the file is an archive, that of the one table in it."""
    content = read_bytes(path, limit)
    layers = 0
    while packing := _packing_of(content, path):
        layers += 1
        if layers > _MOST_LAYERS:
            raise InputError(f"{path} is packed more than {_MOST_LAYERS} times over. Unpack it.")
        content = _unpacked(content, packing, path, limit)
    return content


def table_name(path: Path) -> str:
    """Return a file's name without its endings: "hotel" for both hotel.csv and hotel.csv.gz."""
    while path.suffix.lower() in _ARCHIVE_SUFFIXES:
        path = path.with_suffix("")
    return path.stem


def _packing_of(content: bytes, path: Path) -> _Packing | None:
    """Return the kind of archive that the content is, or None if it is no archive."""
    for packing in _PACKINGS:
        if re.match(packing.signature, content, re.DOTALL):
            is_workbook = packing.name == "zip" and _is_workbook(content, path)
            return None if is_workbook else packing
    return None


def _is_workbook(content: bytes, path: Path) -> bool:
    """Say whether a zip file is an xlsx workbook. A damaged one is known only by its name."""
    try:
        has_part = _WORKBOOK_PART in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception:  # The damage is reported when the file is unpacked.
        has_part = False
    return has_part or path.suffix.lower() == ".xlsx"


def _unpacked(content: bytes, packing: _Packing, path: Path, limit: Limit) -> bytes:
    """Return what one archive holds, and turn every failure into an `InputError`."""
    unsupported = InputError(
        f"{path} is packed with {packing.name}, which this Python cannot unpack. Unpack it first."
    )
    if packing.unpack is None:
        raise unsupported
    try:
        return packing.unpack(content, path, limit.most)
    except InputError:
        raise
    except ImportError:
        raise unsupported from None
    except _TooLargeError:
        raise InputError(
            f"Unpacked, {path} has more than {limit.most:,} {limit.unit}, the limit. {limit.fix}"
        ) from None
    except Exception as error:  # Each method of packing has errors of its own for damage.
        reason = str(error) or "it is damaged"
        raise InputError(f"Cannot unpack {path}: {reason}. Unpack it, or pack it again.") from None


def _check_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise _TooLargeError


def _unpack_gzip(content: bytes, path: Path, most_bytes: int) -> bytes:
    # One byte past the limit is enough to show an excess.
    unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most_bytes + 1)
    _check_size(len(unpacked), most_bytes)
    return unpacked


def _unpack_streams(
    module: str, decompressor_class: str, content: bytes, path: Path, most_bytes: int
) -> bytes:
    """Unpack a file of one or more compressed streams, with a class of the standard library.

    The module's own `open` would take a damaged later stream for the end of the file, and so would
    lose rows without a word. The module is imported late, since a Python may be built without it.
    """
    new_decompressor = getattr(importlib.import_module(module), decompressor_class)
    unpacked = bytearray()
    while content:
        decompressor = new_decompressor()
        unpacked += decompressor.decompress(content, most_bytes + 1 - len(unpacked))
        _check_size(len(unpacked), most_bytes)
        if not decompressor.eof:
            raise EOFError("it is cut short")
        content = decompressor.unused_data.lstrip(b"\0")  # A stream may be padded with zeros.
    return bytes(unpacked)


def _unpack_zip(content: bytes, path: Path, most_bytes: int) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [name for name in archive.namelist() if not name.endswith("/")]
    member = archive.getinfo(_only_table(files, path))
    _check_size(member.file_size, most_bytes)
    return archive.open(member.filename).read(member.file_size + 1)


def _unpack_tar(content: bytes, path: Path, most_bytes: int) -> bytes:
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        files = [member.name for member in archive if member.isfile()]
        member = archive.getmember(_only_table(files, path))
        _check_size(member.size, most_bytes)
        file = archive.extractfile(member)
        assert file, "the member is a regular file"
        return file.read()


def _only_table(names: list[str], path: Path) -> str:
    """Return the name of the archive's one table, and refuse an archive with none or several.

    Hidden files do not count. If no name ends as a table's does, any file may be one.
    """
    files = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    groups = ([name for name in files if name.lower().endswith(ends)] for ends in _TABLE_SUFFIXES)
    tables = next(filter(None, groups), files)
    if len(tables) != 1:
        raise InputError(f"{path} holds {shown(tables)}, not one table. Unpack the one to read.")
    return tables[0]


_PACKINGS = (
    _Packing("gzip", rb"\x1f\x8b", _unpack_gzip),
    _Packing("zip", rb"PK\x03\x04|PK\x05\x06", _unpack_zip),
    _Packing("tar", rb".{257}ustar(?:  )?\x00", _unpack_tar),
    _Packing(
        "bzip2", rb"BZh[1-9](?:1AY&SY|\x17rE8P)", partial(_unpack_streams, "bz2", "BZ2Decompressor")
    ),
    _Packing("xz", rb"\xfd7zXZ\x00", partial(_unpack_streams, "lzma", "LZMADecompressor")),
    # Python has this module from version 3.14 on.
    _Packing(
        "Zstandard",
        rb"\x28\xb5\x2f\xfd",
        partial(_unpack_streams, "compression.zstd", "ZstdDecompressor"),
    ),
    _Packing("7-Zip", rb"7z\xbc\xaf\x27\x1c"),
    _Packing("RAR", rb"Rar!\x1a\x07"),
    _Packing("LZ4", rb"\x04\x22\x4d\x18"),
    _Packing("compress", rb"\x1f\x9d"),
)
