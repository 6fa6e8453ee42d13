import pytest
from problem_files import CLEAN, EUROPEAN, EXPECTED

from rm_gym import InputError, load_problem

HEADER, FIRST, SECOND, CAPACITY = CLEAN.splitlines(keepends=True)

SAME_TABLE = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows newlines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac newlines": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "separator hint": "sep=;\n" + EUROPEAN,
    "european thousands": EUROPEAN.replace("1300", "1.300,00 €").replace("1000", "1.000"),
    "spaced thousands": EUROPEAN.replace("1300", "1\u202f300").replace("1000", "1'000"),
    "dollars": CLEAN.replace("1300", '"$1,300.00"')
    .replace("90.5", "$ 90.5")
    .replace("1000", '"1,000"'),
    "currency codes": CLEAN.replace("1300", "USD 1300").replace("90.5", "9.05e1 USD"),
    "headers": CLEAN.replace("class,rate,price,AB", " Class , RATE,Price\u00a0, AB "),
    "empty rows and columns": ",,\n\n" + CLEAN.replace(",", ",,").replace("\n", ",\n,,,\n"),
    "a title": 'Fares, "summer"; v2\n\n' + CLEAN,
    "capacity first": HEADER + CAPACITY.upper() + FIRST + SECOND,
    "capacity above the header": CAPACITY + HEADER + FIRST + SECOND,
    "a title that says capacity": "Capacity\n" + CLEAN,
    "a dash for 0": CLEAN.replace("1,\n", "1, - \n"),
    "a short row": CLEAN.replace("1,\n", "1\n"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(form, written):
    assert load_problem(written(SAME_TABLE[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("90.5", "ninety"), "row 3, column 'price': 'ninety' is not a number"),
        (CLEAN.replace("90.5", "-4"), "row 3, column 'price'.*non-negative"),
        (CLEAN.replace("90.5", "nan"), "'nan' is not a number"),
        (CLEAN.replace("90.5", "1e999"), "out of range"),
        (CLEAN.replace("90.5", ""), "row 3, column 'price': the cell is empty"),
        (CLEAN.replace("1300", "1,300"), "row 2, column 6: '1' has no heading"),
        (CLEAN.replace("1300", "$13").replace("90.5", "€9"), "one currency"),
        (CLEAN.replace("AB flex", '"AB flex'), "row 3: a quotation mark is not closed"),
        (CLEAN.replace("AB flex", "Zürich"), "also in row 2"),
        (CLEAN.replace("BC", "AB"), "is repeated"),
        (CLEAN.replace("BC", "Price"), "second price column"),
        (CLEAN.replace(",80", ","), "row 4, column 'BC'.*give this resource a capacity"),
        (CLEAN.replace(",,,1000", ",1000"), "move the capacities"),
        (CLEAN + "Total,90,1390.5,2,1\n", "looks like a sum"),
        (CLEAN + CAPACITY, "keep one capacity row"),
        (HEADER + FIRST, "no capacities"),
        (FIRST + HEADER + SECOND + CAPACITY, "row 1.*above the header"),
        (CLEAN.replace("price", "prize"), "no header row"),
        ("", "no header row"),
        (b"\x89PNG\r\n\x1a\n" + bytes(40), "net.csv"),
        (CLEAN.replace("flex", "fl\0ex"), "line 3: a NUL byte"),
        ((CLEAN + "é,1,1\n").encode() + b"\xe9,1,1", "line 6: not valid utf-8"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(content, message, written):
    with pytest.raises(InputError, match=message):
        load_problem(written(content))
