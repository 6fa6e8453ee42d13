"""Turning a file's bytes into text, in whatever encoding the file was saved.

The first of these that applies gives the encoding:

1. A byte-order mark at the start of the file.
2. The encoding that the user names.
3. Many NUL bytes, which mean UTF-16 without a mark.
4. Content that is valid UTF-8, or mostly so.
5. A guess among the code pages, which are Windows' older encodings for each region. A guess gives
   a warning.
"""

import codecs
import re
import warnings
from itertools import islice
from pathlib import Path

from rm_gym.support.errors import InputError, InputWarning, shown

# One of UTF-32's marks begins with one of UTF-16's, so UTF-32 is tried first.
_ENCODINGS_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = [
    _WESTERN,
    "cp1250",  # Central European
    "cp1251",  # Cyrillic
    "cp1253",  # Greek
    "cp1254",  # Turkish
    "cp1255",  # Hebrew
    "cp1256",  # Arabic
    "cp1257",  # Baltic
    "cp932",  # Japanese
    "cp949",  # Korean
    "cp950",  # Traditional Chinese
    "gb18030",  # Simplified Chinese
]
_BYTE_ORDER_MARK = "\ufeff"
_CTRL_Z = "\x1a"  # Old Windows programs end a file with this.
_CELL = re.compile(rb'[^,;\t"\r\n]+')
_BYTES_SAMPLED = 4096
_CELLS_SAMPLED = 2000
# The detector's chaos, from 0 to 1, says how garbled a reading looks. Western wins within this.
_WESTERN_CHAOS_MARGIN = 0.05


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Return a file's text, with Unix newlines. A byte-order mark overrides the `encoding`."""
    encoding = _marked_encoding(content) or encoding or _detect_encoding(content, path)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {shown(encoding)}; use one such as cp1252.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not valid {encoding}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL byte is not text. Save the file as UTF-8.")
    text = text.lstrip(_BYTE_ORDER_MARK).rstrip(_CTRL_Z)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark announces, or None if there is no mark."""
    for mark, encoding in _ENCODINGS_BY_MARK.items():
        if content.startswith(mark):
            return encoding
    return None


def _detect_encoding(content: bytes, path: Path) -> str:
    """Return the likeliest encoding of a file without a mark, and warn if it is a code page."""
    head = content[:_BYTES_SAMPLED]
    # In UTF-16, one byte of each ASCII letter is NUL: the first byte if it is big-endian.
    if head.count(0) > len(head) // 8:
        is_big_endian = head[0::2].count(0) > head[1::2].count(0)
        return "utf-16-be" if is_big_endian else "utf-16-le"
    if _is_utf8(content):
        return "utf-8"
    sample = _non_ascii_cells(content)
    if _is_damaged_utf8(sample):
        return "utf-8"  # Decoding then fails, with an error that names the damaged line.
    encoding = _guess_code_page(sample)
    example = sample.decode(encoding, "replace").splitlines()[0]
    warnings.warn(
        f"{path} is not UTF-8, so it was read as {encoding}. If {shown(example)} looks wrong, "
        "name the encoding (--encoding) or save the file as UTF-8.",
        InputWarning,
        stacklevel=2,
    )
    return encoding


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_damaged_utf8(sample: bytes) -> bool:
    """Say whether UTF-8 gives at least two valid letters outside ASCII for each invalid one.

    Text in a code page seldom forms valid UTF-8 by chance.
    """
    text = sample.decode(errors="replace")
    invalid = text.count("\N{REPLACEMENT CHARACTER}")
    valid = sum(not letter.isascii() for letter in text) - invalid
    return valid >= 2 * invalid


def _non_ascii_cells(content: bytes) -> bytes:
    """Return the first cells that are not ASCII, one a line and without repeats.

    Only such cells tell code pages apart, and numbers and headings would drown them in a detector.
    """
    cells = (match[0] for match in _CELL.finditer(content))
    non_ascii = (cell for cell in cells if not cell.isascii())
    distinct = dict.fromkeys(islice(non_ascii, _CELLS_SAMPLED))
    return b"\n".join(distinct)


def _guess_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    if not matches:
        return _WESTERN
    best = matches[0]
    # A few accented names fit many code pages, so the commonest wins unless it reads clearly worse.
    for match in matches:
        reads_as_well = match.chaos <= best.chaos + _WESTERN_CHAOS_MARGIN
        if _WESTERN in match.could_be_from_charset and reads_as_well:
            return _WESTERN
    return best.encoding
