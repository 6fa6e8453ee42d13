"""Tables as analysts type them are read rightly, or refused with the cause."""

import io
import re
import zipfile

import openpyxl
import pytest

import rm_gym
from rm_gym import InputError, InputWarning, load_problem

CLEAN = "class,rate,price,AB,BC\nsaver,30,130,1,1\nflex,80,90,1,\ncapacity,,,100,80\n"


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "net.csv").write_text(text)
        return load_problem(tmp_path / "net.csv")

    return read


def numbered(heading, first):
    header, *rows = CLEAN.splitlines()
    return "\n".join([f"{heading},{header}", *(f"{n},{row}" for n, row in enumerate(rows, first))])


@pytest.mark.parametrize(
    "text",
    [
        numbered("ID", 1),
        numbered("", 0),
        numbered("Unnamed: 0", 0),
        CLEAN.replace("class,rate,price", "Product,Demand,Fare").replace("capacity", "Seats"),
        CLEAN.replace("rate,price", "Arrival_Rate (per day),Price [EUR]"),
        CLEAN.replace("1,1", "x,X").replace("90,1", "90,x"),
    ],
)
def test_ordinary_forms_read_as_the_clean_table(text, load):
    assert load(text) == load(CLEAN)


def test_row_numbers_under_any_heading_are_left_out_but_a_synonym_may_name_a_resource(load):
    with pytest.warns(InputWarning, match="only numbers the rows"):
        assert load(numbered("Lfd", 7)) == load(CLEAN)
    assert load(CLEAN.replace("BC", "Demand")).resource_names == ("AB", "Demand")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "Summe,110,220,2,1\n", "row 5.*'Summe' is the sum of other rows"),
        (CLEAN.replace("saver", "合計,110,110,,\nsaver"), "row 2.*is the sum"),
        (CLEAN.replace(",30,", ",$30,"), r"'\$30' is money, but the rate is expected demand"),
        (CLEAN.replace("rate", "Rate (EUR)"), "is money"),
        (CLEAN.replace(",100", ",€100"), "a resource holds units"),
        (CLEAN.replace("price", "cost"), "'class', 'rate', 'cost', 'AB', 'BC'. Missing: price"),
        (",saver,flex,capacity\nprice,130,90,\nrate,30,80,\nAB,1,1,100\n", "is transposed"),
        ("class,rate,price,route\nsaver,3,9,AB;BC\ncapacity,,,AB=9\n", "a column per resource"),
        ("Class,Fare,Demand,Seats\nY,300,20,100\n", "capacity row is missing"),
    ],
)
def test_what_would_be_misread_is_refused(text, message, load):
    with pytest.raises(InputError, match=message):
        load(text)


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


def order_of(labels, folder):
    rows = [f'"{label}",{n / 100},high' for n, label in enumerate(labels)]
    (folder / "log.csv").write_text("\n".join(["episode,time,class", *rows]))
    episodes = rm_gym.load_arrivals(folder / "log.csv", "two-class")
    return [labels[round(100 * times[0])] for times, _ in episodes]


@pytest.mark.parametrize(
    "labels",
    [
        ["2024.01", "2024.09", "2024.1", "2024.11"],
        ["1.1", "1.2", "1.10"],
        ["01", "1", "2"],
        ["30/01/2026", "31/01/2026", "01/02/2026"],
        ["12/31/25", "1/2/26", "1/10/26"],
        ["9 Dec 2025", "Jan 3, 2026", "1 February 2026"],
        ["Nov 2025", "Jan 2026", "Apr 2026"],
    ],
)
def test_distinct_labels_stay_apart_and_sort_by_their_meaning(labels, tmp_path):
    assert order_of(labels[::-1], tmp_path) == labels


def test_a_log_says_what_is_in_doubt_or_left_out(tmp_path):
    with pytest.warns(InputWarning, match="01 February 2026 or 02 January 2026"):
        order_of(["01/02/2026", "02/01/2026"], tmp_path)
    (path := tmp_path / "log.csv").write_text("episode,time,class,price,seats\n1,0.1,high,9,4\n")
    with pytest.warns(InputWarning, match="left out: 'price', 'seats'"):
        rm_gym.load_arrivals(path, "two-class")
    path.write_text("time,class\n45,high\n")
    with pytest.raises(InputError, match="count down, 1 - days / horizon"):
        rm_gym.load_arrivals(path, "two-class")
