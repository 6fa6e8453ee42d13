"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

from rm_gym.files.cells import Money, Unreadable
from rm_gym.support import limits
from rm_gym.support.errors import InputError

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_CURRENCY_FORMAT = re.compile(r"[€£¥₹]|\[\$[^-\]]|(?<!\[)\$")
_EXCEL_ROWS = 2**20


_UNCALCULATED = Unreadable("is a formula with no saved value; open the workbook and save it again")
_COVERED = Unreadable("is hidden by a merged cell; unmerge it and fill in each cell")


def read_sheets(content: bytes, path: Path) -> dict[str, list[list[Any]]]:
    """The rows of each visible sheet. Empty cells are ""."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles, which are not read.
            return dict(_sheets(content, path))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip or XML readers.
        raise InputError(
            f"{path} is not a readable xlsx workbook ({type(error).__name__}: {error}). "
            "Save it again as xlsx or CSV, without a password."
        ) from error


def _sheets(content: bytes, path: Path) -> Iterator[tuple[str, list[list[Any]]]]:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.DATA_BYTES.check(sum(part.file_size for part in archive.infolist()), f"Unpacked, {path}")
    # A program that cannot calculate stores 0 for each formula, and asks Excel to do the rest.
    books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    placeholder = 0 if any(_RECALCULATE.search(archive.read(name)) for name in books) else None
    sheet: Any
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        xml = archive.read(sheet._worksheet_path)
        formulas: Any = repeat(())
        if _FORMULA.search(xml):
            formulas = _rows(load_workbook(io.BytesIO(content), read_only=True)[sheet.title], path)
        rows = [
            _values(*pair, placeholder) for pair in zip(_rows(sheet, path), formulas, strict=False)
        ]
        for span in _MERGED.findall(xml):
            _mark_merged(rows, span.decode())
        yield sheet.title, rows


def _rows(sheet: Any, path: Path) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs declare the wrong size.
    cells = 0
    for number, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        limits.TABLE_CELLS.check(cells, path)
        if number >= _EXCEL_ROWS:
            raise InputError(f"{path} has more rows than Excel allows. Save it as CSV.")
        yield row


def _value(cell: Any) -> Any:
    if type(cell.value) in (int, float) and _CURRENCY_FORMAT.search(cell.number_format):
        return Money(cell.value)
    return "" if cell.value is None else cell.value


def _values(cells: Any, formulas: Any, placeholder: int | None) -> list[Any]:
    values = list(map(_value, cells))
    for column, formula in enumerate(formulas):
        saved = cells[column]
        is_missing = saved.value in (None, placeholder) and saved.data_type != "str"
        if formula.data_type == "f" and is_missing:
            values[column] = _UNCALCULATED
    return values


def _mark_merged(rows: list[list[Any]], span: str) -> None:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = (edge or 1 for edge in range_boundaries(span))
    if top > len(rows) or left > len(rows[top - 1]) or rows[top - 1][left - 1] == "":
        return
    right = min(right, limits.RESOURCES.most + left)
    for number, row in enumerate(rows[top - 1 : bottom], top):
        first = left if number == top else left - 1
        if any(cell != "" for cell in row):
            row.extend([""] * (right - len(row)))
            row[first:right] = [_COVERED] * (right - first)
