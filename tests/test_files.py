import datetime
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import BUILT_IN_DEMANDS, EXAMPLES, FIXTURES, one_leg, small_problem

import rm_gym
from rm_gym import InputError, InputWarning, Problem, load_arrivals, load_problem
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.support import limits
from rm_gym.support.files import atomic_file

CLEAN = "class,rate,price,AB,BC\nZürich,30,1300,1,1\nAB flex,60,90.5,1,\ncapacity,,,1000,80\n"
EXPECTED = Problem(
    [1300, 90.5], [30, 60], [1000, 80], [[1, 1], [1, 0]],
    class_names=["Zürich", "AB flex"], resource_names=["AB", "BC"], name="net",
)  # fmt: skip
HEADER, FIRST, SECOND, CAPACITY = CLEAN.splitlines(keepends=True)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
CELLS = [
    ["class", "rate", "price", "AB", "BC"],
    ["Zürich", 30, 1300, 1, 1],
    ["AB flex", 60, 90.5, 1],
    ["capacity", None, None, 1000, 80],
]


@pytest.fixture
def written(tmp_path):
    def write(content, name="net.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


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


def test_a_code_page_is_read_with_a_warning_or_as_told(written):
    with pytest.warns(InputWarning, match="read as cp1252.*Zürich"):
        assert load_problem(written(CLEAN.replace("1300", "€1300").encode("cp1252"))) == EXPECTED
    polish = written(CLEAN.replace("Zürich", "Łódź").encode("cp1250"))
    assert load_problem(polish, encoding="cp1250").class_names[0] == "Łódź"
    with pytest.warns(InputWarning, match="read as cp1251"):
        load_problem(written(CLEAN.replace("Zürich", "Москва эконом класс").encode("cp1251")))


def test_a_column_of_remarks_is_left_out_with_a_warning(written):
    with pytest.warns(InputWarning, match="column 'Remarks'.*left out"):
        remarked = CLEAN.replace("BC\n", "BC,Remarks\n").replace("1,1\n", "1,1,checked\n")
        assert load_problem(written(remarked)) == EXPECTED


def test_a_whole_format_number_may_have_a_decimal_point(written):
    text = (EXAMPLES / "two-legs.json").read_text().replace('"format": 1', '"format": 1.0')
    assert load_problem(written(text, "net.json")).name == "two legs"


def test_a_number_that_nothing_settles_is_never_read_silently(written):
    unsettled = written(EUROPEAN.replace("90,5", "1.250"))
    with pytest.raises(InputError, match=r"net.csv, row 3, column 'price': '1.250' is ambiguous"):
        load_problem(unsettled)
    assert load_problem(unsettled, decimal=",").prices[1] == 1250
    assert load_problem(unsettled, decimal=".").prices[1] == 1.25
    assert load_problem(written(CLEAN.replace("90.5", "1.250"))).prices[1] == 1.25
    with pytest.warns(InputWarning, match="row 3, column 'price'.*read as 1250"):
        assert load_problem(written(CLEAN.replace("90.5", '"1,250"'))).prices[1] == 1250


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


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_every_problem_is_saved_and_read_back_equal(suffix, tmp_path):
    awkward = one_leg([0.1, 1e-9], [1 / 3, 0], 2, class_names=['a "b" [', "=1+1\n#"], name="x'{")
    problems = [*map(small_problem, BUILT_IN_DEMANDS), *map(load_problem, PROBLEMS), awkward]
    for problem in [*problems, small_problem("periods").scaled(3)]:
        rm_gym.save_problem(problem, tmp_path / f"saved.{suffix}")
        assert load_problem(tmp_path / f"saved.{suffix}") == problem
    with pytest.raises(InputError, match="your own demand model"):
        rm_gym.save_problem(small_problem("own"), tmp_path / f"saved.{suffix}")


def test_the_examples_hold_one_problem_in_each_form():
    forms = [load_problem(path).replace(name="x") for path in EXAMPLES.glob("two-legs.*")]
    assert len(forms) == 4
    assert all(form == forms[0] for form in forms)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price = 130", "prize = 130", r"classes\[0\] \('AC saver'\).*Did you mean 'price'"),
        ("price = 130", 'price = "130"', "price is '130'.*without quotes"),
        ("price = 130", "price = nan", "price is nan"),
        ("price = 130", "price = true", "price is True"),
        ("rate = 30\n", "", "has no 'rate'"),
        ("{ AB = 1 }", "{ ab = 1 }", "Unknown resource 'ab'. Did you mean 'AB'"),
        ("format = 1", "format = 4", "Upgrade rm-gym"),
        ("format = 1", "format = ", "not valid TOML.*line 2"),
        ("[resources]", '[demand]\nmodel = "periods"\n[resources]', "probabilities is missing"),
        ("format = 1", "x = " + "[" * 10**5, "levels of nesting"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_document_is_refused_with_its_place(old, new, message, written):
    text = (EXAMPLES / "two-legs.toml").read_text().replace(old, new)
    with pytest.raises(InputError, match=f"net.toml.*{message}"):
        load_problem(written(text, "net.toml"))


def test_a_repeated_json_key_is_refused(written):
    with pytest.raises(InputError, match="'AB' is repeated"):
        load_problem(written('{"resources": {"AB": 1, "AB": 2}}', "net.json"))


def test_sizes_past_the_limits_are_refused(written, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.PROBLEM_BYTES.most + 1)
    wide = {"resources": dict.fromkeys(map(str, range(2001)), 1), "classes": []}
    with zipfile.ZipFile(
        tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as bomb:
        bomb.writestr("sheet.xml", bytes(limits.DATA_BYTES.most + 1))
    for path in (
        tmp_path / "huge.csv",
        written(json.dumps(wide), "w.json"),
        tmp_path / "bomb.xlsx",
    ):
        with pytest.raises(InputError, match="the limit is"):
            load_problem(path)


LOG = "episode,time,class\n10,0.5,AB flex\n2,0.75,Zürich\n2,0.25,AB flex\n2,0.25,Zürich\n"
SAME_LOG = {
    "clean": LOG,
    "utf-16": LOG.encode("utf-16"),
    "decimal commas": LOG.replace(",", ";").replace(".", ","),
    "case and spaces": "Bookings\n" + LOG.upper().replace(",", " , "),
    "labels": LOG.replace("\n2,", "\nday 2,").replace("\n10,", "\nday 10,"),
    "labels as floats": LOG.replace("2,0.75", "2.0,0.75"),
}


@pytest.mark.parametrize("form", SAME_LOG)
def test_a_log_is_sorted_and_equal_times_keep_their_order(form, written):
    episodes = load_arrivals(written(SAME_LOG[form]), EXPECTED)
    listed = [(times.tolist(), classes.tolist()) for times, classes in episodes]
    assert listed == [([0.25, 0.25, 0.75], [1, 0, 0]), ([0.5], [1])]


def test_a_log_needs_no_episode_column_and_may_be_a_workbook_with_numbered_classes(workbook):
    path = workbook([["class", "time"], [2, 1], [1.0, 0.5]])
    ((times, classes),) = load_arrivals(path, small_problem())
    assert (times.tolist(), classes.tolist()) == ([0.5, 1], [0, 1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75,Zürich", "0.75,Zurich", "row 3, column 'class': Unknown class 'Zurich'.*'Zürich'"),
        ("0.75", "75", "row 3, column 'time': '75' is not a time from 0 to 1"),
        ("0.75", "nan", "row 3, column 'time'"),
        ("0.75", "0,75", "row 3, column 4"),
        ("10,", ",", "row 2, column 'episode': the cell is empty"),
        ("episode", "episod", 'write "episode"'),
        ("episode", "1,0.1,Zürich\nepisode", "row 1.*above the header"),
        (LOG, "time,class\n", "no requests"),
    ],
)
def test_a_faulty_log_is_refused_with_its_row(old, new, message, written):
    with pytest.raises(InputError, match=message):
        load_arrivals(written(LOG.replace(old, new)), EXPECTED)


def test_a_topaloglu_file():
    problem = load_problem(FIXTURES / "three-periods.txt")
    assert problem.usage.tolist() == [[1, 1, 1], [0, 1, 1]]
    assert (problem.prices.tolist(), problem.capacities.tolist()) == ([20, 45, 180], [2, 1])
    np.testing.assert_allclose(problem.expected_after(1 / 3), [0.25, 0.25, 0.5])
    assert rm_gym.solve_fluid(problem).value == pytest.approx(0.75 * 20 + 0.5 * 45 + 0.5 * 180)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("periods\n3", "periods\n4", "ends before period 3"),
        ("periods\n3", "periods\n2", "line 18: there are more periods"),
        ("0 2 1\n", "0 3 1\n", "line 12: this trip needs the leg 0-2"),
        ("0.45", "x", "line 18: 'x' is no finite"),
        ("0.45", "1.45", r"probabilities\[2\] sums to 1.45"),
        ("[ 1 2 1 ]\t0.45", "[ 1 2 0 ]\t0.45", "1-2 fare 1 has no probability"),
    ],
)
def test_a_faulty_topaloglu_file_is_refused_with_its_line(old, new, message, written):
    text = (FIXTURES / "three-periods.txt").read_text().replace(old, new)
    with pytest.raises(InputError, match=message):
        load_problem(written(text, "instance.txt"))


def test_an_interrupted_write_leaves_the_earlier_file_whole(written):
    path = written("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [one.read_text() for one in path.parent.iterdir()] == ["earlier"]
