import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from problem_files import CELLS, EXPECTED

from rm_gym import InputError, load_problem


def test_a_workbook_may_have_a_cover_sheet_a_merged_title_and_numbers_as_text(workbook):
    def dress(book):
        book.active.merge_cells("A1:E1")
        book.active["C4"] = "90,5"
        book.create_sheet("Cover", 0)["A1"] = "Notes"

    assert load_problem(workbook([["Fares"], *CELLS], dress)) == EXPECTED


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda book: book.active.cell(3, 5, "=1+0"), "row 3, column 'BC'.*formula with no saved"),
        (lambda book: book.active.merge_cells("E2:E3"), "row 3, column 'BC'.*merged"),
        (lambda book: book.active.cell(3, 2, datetime.date(2020, 5, 1)), "is a date"),
        (lambda book: book.active.cell(3, 2, "#REF!"), "'#REF!' is not a number"),
        (lambda book: book.copy_worksheet(book.active), "both hold such a table"),
    ],
)
def test_a_workbook_is_not_misread(change, message, workbook):
    with pytest.raises(InputError, match=message):
        load_problem(workbook(change=change))


def test_a_workbooks_placeholder_and_currency_are_not_taken_for_numbers(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "net.xlsx"
    for row in (["class", "rate", "price", "A"], ["flex", 30, "=9*9", 1], ["capacity", "", "", 5]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", old.read(name)))
    with pytest.raises(InputError, match="formula with no saved value"):
        load_problem(path)
    book.active["C2"], book.active["B2"].number_format = 81, '"$"#,##0'
    book.save(path)
    with pytest.raises(InputError, match="is money"):
        load_problem(path)
