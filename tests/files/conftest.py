import openpyxl
import pytest
from problem_files import CELLS


@pytest.fixture
def workbook(tmp_path):
    def write(rows=CELLS, change=lambda book: None):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        change(book)
        book.save(tmp_path / "net.xlsx")
        return tmp_path / "net.xlsx"

    return write
