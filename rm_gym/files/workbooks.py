"""Reading the cells of an xlsx workbook.

openpyxl reads the values. Two kinds of cell would come back as empty or as 0 although the author
saw a value there: a formula whose result was never saved, and a cell that a merged cell covers.
Each becomes an `Unreadable`, so that it is refused rather than misread. Both kinds are first looked
for in the sheet's XML, since openpyxl's fast read-only mode does not report them with the values.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from rm_gym.files.cells import Money, Unreadable
from rm_gym.support import limits
from rm_gym.support.errors import InputError

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED_RANGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_RECALCULATE_FLAG = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
# In a number format, [$CHF] names a currency, but [$-409] names only a language.
_CURRENCY_FORMAT = re.compile(r"[€£¥₹]|\[\$[^-\]]|(?<!\[)\$")
_MOST_EXCEL_ROWS = 2**20

_UNCALCULATED = Unreadable("is a formula with no saved value; open the workbook and save it again")
_COVERED = Unreadable("is hidden by a merged cell; unmerge it and fill in each cell")


class _WorkbookCell(Protocol):
    """The attributes of openpyxl's cells that are read here."""

    value: Any
    number_format: str
    data_type: str  # This is "f" for a formula, and "str" for a formula's saved text.


def read_sheets(content: bytes, path: Path) -> dict[str, list[list[Any]]]:
    """Return the cells of each visible sheet by its title, as [row, column]. Empty cells are ""."""
    try:
        # openpyxl's warnings concern styles, which are not read.
        with warnings.catch_warnings(action="ignore"):
            return dict(_visible_sheets(content, path))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip or XML readers.
        raise InputError(
            f"{path} is not a readable xlsx workbook ({type(error).__name__}: {error}). "
            "Save it again as xlsx or CSV, without a password."
        ) from error


def _visible_sheets(content: bytes, path: Path) -> Iterator[tuple[str, list[list[Any]]]]:
    """Yield the title and the cells of each visible sheet."""
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked_size = sum(part.file_size for part in archive.infolist())
    limits.DATA_BYTES.check(unpacked_size, f"Unpacked, {path}")
    # A program that cannot calculate stores 0 for each formula, and asks Excel to do the rest.
    placeholder = 0 if _asks_for_recalculation(archive) else None

    sheet: Any  # openpyxl's type stubs lack the attributes of a read-only sheet.
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        xml = archive.read(sheet._worksheet_path)
        if _FORMULA_TAG.search(xml):
            # openpyxl gives either the formulas or their saved values, so the sheet is read twice.
            formula_sheet = load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
            pairs = zip(_rows(sheet, path), _rows(formula_sheet, path), strict=False)
            rows = [_checked_values(cells, formulas, placeholder) for cells, formulas in pairs]
        else:
            rows = [list(map(_value, cells)) for cells in _rows(sheet, path)]
        for merged_range in _MERGED_RANGE.findall(xml):
            _mark_covered_cells(rows, merged_range.decode())
        yield sheet.title, rows


def _asks_for_recalculation(archive: zipfile.ZipFile) -> bool:
    """Say whether the workbook tells Excel to calculate every formula on opening."""
    names = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(_RECALCULATE_FLAG.search(archive.read(name)) for name in names)


def _rows(sheet: Any, path: Path) -> Iterator[Sequence[_WorkbookCell]]:
    """Yield the rows of one of openpyxl's read-only sheets, and refuse too large a sheet."""
    sheet.reset_dimensions()  # Some programs declare the wrong size.
    cell_count = 0
    for index, row in enumerate(sheet.iter_rows()):
        cell_count += len(row)
        limits.TABLE_CELLS.check(cell_count, path)
        if index >= _MOST_EXCEL_ROWS:
            raise InputError(f"{path} has more rows than Excel allows. Save it as CSV.")
        yield row


def _value(cell: _WorkbookCell) -> object:
    """Return a cell's value: as `Money` if it is formatted so, and as "" if there is none."""
    if type(cell.value) in (int, float) and _CURRENCY_FORMAT.search(cell.number_format):
        return Money(cell.value)
    return "" if cell.value is None else cell.value


def _checked_values(
    cells: Sequence[_WorkbookCell], formulas: Sequence[_WorkbookCell], placeholder: int | None
) -> list[Any]:
    """Return a row's values, with `_UNCALCULATED` for each formula whose result was not saved.

    `cells` is the row with saved values, and `formulas` is the same row with formulas. The
    `placeholder` is what the workbook stores for a result that was never calculated.
    """
    values = list(map(_value, cells))
    for column, formula in enumerate(formulas):
        saved = cells[column]
        # A formula that gives empty text has no value either, but its type shows that it ran.
        is_unsaved = saved.value in (None, placeholder) and saved.data_type != "str"
        if formula.data_type == "f" and is_unsaved:
            values[column] = _UNCALCULATED
    return values


def _mark_covered_cells(rows: list[list[Any]], merged_range: str) -> None:
    """Put `_COVERED` in a merged range such as "A1:E2", except in its top left cell.

    Only the top left cell stores the value. If that cell is empty, the range hides nothing.
    """
    from openpyxl.utils import range_boundaries

    # These edges count from 1, and lie within the range.
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(merged_range))
    if top > len(rows) or left > len(rows[top - 1]) or rows[top - 1][left - 1] == "":
        return
    # A range can span all of Excel's columns, but no table has more columns than resources.
    right = min(right, limits.RESOURCES.most + left)
    for number, row in enumerate(rows[top - 1 : bottom], start=top):
        first_covered = left if number == top else left - 1  # This index counts from 0.
        if any(cell != "" for cell in row):  # An empty row stays empty, and is skipped later.
            row.extend([""] * (right - len(row)))
            row[first_covered:right] = [_COVERED] * (right - first_covered)
