"""From a file's bytes to its text."""

import codecs
import re
import warnings
from itertools import islice
from pathlib import Path

from rm_gym.support.errors import InputError, InputWarning, shown

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = [
    _WESTERN,
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)),
    "gb18030",
]


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with plain newlines. `encoding` is for files that carry no byte-order mark."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _detect(content, path)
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
    # Old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes, path: Path) -> str:
    head = content[:4096]
    if head.count(0) > len(head) // 8:
        return "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        sample = _foreign_words(content)
    else:
        return "utf-8"
    attempt = sample.decode(errors="replace")
    strays = attempt.count("\ufffd")
    if sum(not letter.isascii() for letter in attempt) - strays >= 2 * strays:
        return "utf-8"  # Damaged rather than a code page; decoding it names the line.
    encoding = _code_page(sample)
    example = sample.decode(encoding, "replace").splitlines()[0]
    warnings.warn(
        f"{path} is not UTF-8, so it was read as {encoding}. If {shown(example)} looks wrong, "
        "name the encoding (--encoding) or save the file as UTF-8.",
        InputWarning,
        stacklevel=2,
    )
    return encoding


def _foreign_words(content: bytes) -> bytes:
    """The cells that are not ASCII; numbers and headings would drown them in a detector."""
    cells = (found[0] for found in re.finditer(rb'[^,;\t"\r\n]+', content))
    return b"\n".join(dict.fromkeys(islice((cell for cell in cells if not cell.isascii()), 2000)))


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    # A few accented names fit many code pages; the commonest wins unless it reads clearly worse.
    for match in matches:
        if _WESTERN in match.could_be_from_charset and match.chaos <= matches[0].chaos + 0.05:
            return _WESTERN
    return matches[0].encoding if matches else _WESTERN
