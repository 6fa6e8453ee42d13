"""Tables as analysts type them are read rightly, or refused with the cause."""

import pytest
from problem_files import CLEAN, EXPECTED

from rm_gym import InputError, InputWarning, load_problem

TIDY = "class,rate,price,AB,BC\nsaver,30,130,1,1\nflex,80,90,1,\ncapacity,,,100,80\n"


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "net.csv").write_text(text)
        return load_problem(tmp_path / "net.csv")

    return read


def numbered(heading, first):
    header, *rows = TIDY.splitlines()
    return "\n".join([f"{heading},{header}", *(f"{n},{row}" for n, row in enumerate(rows, first))])


@pytest.mark.parametrize(
    "text",
    [
        numbered("ID", 1),
        numbered("", 0),
        numbered("Unnamed: 0", 0),
        TIDY.replace("class,rate,price", "Product,Demand,Fare").replace("capacity", "Seats"),
        TIDY.replace("rate,price", "Arrival_Rate (per day),Price [EUR]"),
        TIDY.replace("1,1", "x,X").replace("90,1", "90,x"),
    ],
)
def test_ordinary_forms_read_as_the_clean_table(text, load):
    assert load(text) == load(TIDY)


def test_row_numbers_under_any_heading_are_left_out_but_a_synonym_may_name_a_resource(load):
    with pytest.warns(InputWarning, match="only numbers the rows"):
        assert load(numbered("Lfd", 7)) == load(TIDY)
    assert load(TIDY.replace("BC", "Demand")).resource_names == ("AB", "Demand")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TIDY + "Summe,110,220,2,1\n", "row 5.*'Summe' is the sum of other rows"),
        (TIDY.replace("saver", "合計,110,110,,\nsaver"), "row 2.*is the sum"),
        (TIDY.replace(",30,", ",$30,"), r"'\$30' is money, but the rate is expected demand"),
        (TIDY.replace("rate", "Rate (EUR)"), "is money"),
        (TIDY.replace(",100", ",€100"), "a resource holds units"),
        (TIDY.replace("price", "cost"), "'class', 'rate', 'cost', 'AB', 'BC'. Missing: price"),
        (",saver,flex,capacity\nprice,130,90,\nrate,30,80,\nAB,1,1,100\n", "is transposed"),
        ("class,rate,price,route\nsaver,3,9,AB;BC\ncapacity,,,AB=9\n", "a column per resource"),
        ("Class,Fare,Demand,Seats\nY,300,20,100\n", "capacity row is missing"),
    ],
)
def test_what_would_be_misread_is_refused(text, message, load):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_column_of_remarks_is_left_out_with_a_warning(written):
    with pytest.warns(InputWarning, match="column 'Remarks'.*left out"):
        remarked = CLEAN.replace("BC\n", "BC,Remarks\n").replace("1,1\n", "1,1,checked\n")
        assert load_problem(written(remarked)) == EXPECTED
