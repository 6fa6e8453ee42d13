import json
import tracemalloc

import pandas as pd
import pytest
from booking_tables import stays
from helpers import EXAMPLES
from table_files import have_same_fit, have_same_requests, lower_limit, read_table

import rm_gym
from rm_gym import InputError

ROWS = [{"id": 1, "note": "a }] b"}, {"id": 2, "note": 'say "[{"'}]
LINES = "".join(json.dumps(row) + "\n" for row in ROWS)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.txt", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize("lines", [True, False])
@pytest.mark.parametrize("kind", ["visits", "stays"])
def test_json_gives_the_fit_of_the_same_table_in_csv(saved, kind, lines):
    frame = pd.read_csv(EXAMPLES / "visits.csv", nrows=400) if kind == "visits" else stays()
    text = frame.to_json(orient="records", lines=lines, date_format="iso")
    assert have_same_fit(saved(text), saved(frame.to_csv(index=False), "table.csv"), 6)


def test_a_request_log_can_be_json_lines(saved):
    frame = pd.read_csv(EXAMPLES / "requests.csv")
    log = saved(frame.to_json(orient="records", lines=True))
    assert have_same_requests(log, EXAMPLES / "requests.csv", EXAMPLES / "two-legs.toml")


def test_each_kind_of_value_becomes_a_cell(saved):
    text = r"""
{"id": 12345678901234567890123, "car": {"make": "Fiat", "size": {"m": 3.5}}, "legs": ["AB", "BC"]}

{"paid": true, "id": 2, "car": null, "legs": [], "blocks": [1, {"a": null}]}
{"id": NaN, "paid": false, "car": {"make": "half \ud83d"}, "blocks": 1e999}
"""
    assert read_table(saved(text)) == (
        ["id", "car.make", "car.size.m", "legs", "paid", "blocks"],
        {
            2: ["12345678901234567890123", "Fiat", 3.5, "AB;BC", "", ""],
            4: ["2", "", "", "", "true", '[1, {"a": null}]'],
            5: ["", "half ?", "", "", "false", "inf"],
        },
    )


def test_a_number_keeps_its_point_whatever_the_decimal_mark_of_the_texts(saved):
    lines = '{"time":0,"class":"low","price":1.250}\n{"time":1,"class":"low","price":"1,250"}'
    problem = rm_gym.load_problem("two-class").replace(price_cv=0.1)
    (episode,) = rm_gym.load_arrivals(saved(lines), problem, decimal=",")
    assert episode.prices.tolist() == [1.25, 1.25]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        (LINES, [1, 2]),
        ("\ufeff" + LINES.replace("\n", "\r\n\ufeff"), [1, 2]),
        ("".join(json.dumps(row, indent=1) + "\n" for row in ROWS), [1, 5]),
        (json.dumps(ROWS), [1, 2]),
        (json.dumps(ROWS, indent=1), [2, 6]),
        (json.dumps({"meta": {"tags": [[{}]]}, "result": {"items": ROWS}}), [1, 2]),
        (json.dumps({"meta": {"page": 1}, "tags": ["a"], "items": ROWS}, indent=1), [9, 13]),
    ],
)
def test_each_layout_gives_the_same_rows_with_the_numbers_that_find_them(saved, text, numbers):
    cells = [["1", "a }] b"], ["2", 'say "[{"']]
    assert read_table(saved(text)) == (["id", "note"], dict(zip(numbers, cells, strict=True)))


def test_json_can_be_in_utf_16(saved):
    assert read_table(saved(LINES, "wide.txt", "utf-16")) == read_table(saved(LINES))


def test_one_object_is_a_row_only_in_a_file_that_is_named_as_json_lines(saved):
    assert read_table(saved('{"id": 7}', "one.jsonl")) == (["id"], {1: ["7"]})
    with pytest.raises(InputError, match="is JSON, but has no array of objects"):
        read_table(saved('{"id": 7}', "one.json"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINES + '{"id": 3,}\n' + LINES, "line 3: the JSON .* at line 3, character"),
        (LINES + '{"id": 3, "note":\n' + LINES, "line 3: the JSON that begins here is not valid"),
        (LINES + '{"id": 3, "no', "line 3: .* cut short"),
        (LINES[4:] + LINES, "line 1: "),
        (LINES + "[3]\n", r"line 3: \[3\] is not a JSON object"),
        (LINES + '{"id": 3, "id": 4}', "line 3: .*the key 'id' is repeated"),
        (LINES + '{"a.b": 3, "a": {"b": 4}}', "line 3: two keys give the column 'a.b'"),
        (LINES + '{"id": ' + "9" * 5000 + "}", "line 3: .* 5000 digits"),
        (LINES + '{"a":' * 33 + "1" + "}" * 33, "line 3: the JSON has more than 32 levels"),
        (LINES + '{"a":' + "[" * 100_000, "line 3: the JSON has more than 32 levels"),
        ("{'id': 1}\n{'id': 2}\n", "line 1: .* double quotes"),
        (json.dumps(ROWS, indent=1)[:-2], "cut short"),
        ("// A comment\n" + json.dumps(ROWS, indent=1), "line 1: the JSON"),
        (json.dumps([*ROWS, 3]), "item 3 of the array: 3 is not a JSON object"),
        (json.dumps({"a": ROWS, "b": {"c": ROWS}}), r"several arrays of objects, \['a', 'b.c'\]"),
        ('{"id": {"0": 1, "1": 2}}', "is JSON, but has no array of objects"),
        ('[["id"], [1]]', "is JSON, but has no array of objects"),
        ("[1, 2]", "is JSON, but has no array of objects"),
        ("[]", "is JSON, but has no array of objects"),
        ('{"key": "id"}\n{"key": 1}', "Its columns are 'key'"),
    ],
    ids=lambda value: value[-20:],
)
def test_other_json_is_refused_with_its_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


def test_an_array_that_is_cut_anywhere_is_refused_as_json(saved):
    text = json.dumps({"items": ROWS}, indent=1)
    for length in range(1, len(text)):
        with pytest.raises(InputError, match="the JSON that begins here is not valid"):
            read_table(saved(text[:length]))


@pytest.mark.parametrize(
    ("text", "place"),
    [("{0}\n\n{1}", "line 3"), ("[\n{0},\n{1}\n]", "line 3"), ("[{0}, {1}]", "object 2")],
)
def test_a_faulty_cell_is_named_by_its_line_or_its_object(saved, text, place):
    for faulty, column in (
        ('"time": 7, "class": "low"', "time"),
        ('"time": 1, "class": 1', "class"),
    ):
        log = saved(text.format('{"time": 0, "class": "low"}', f"{{{faulty}}}"))
        with pytest.raises(InputError, match=f"{place}, column '{column}'"):
            rm_gym.load_arrivals(log, "two-class")


@pytest.mark.parametrize("top", ['{"exported": "today"}\n', "[2024, spring] visits\n", "[2024]\n"])
def test_a_csv_file_may_have_a_title_that_looks_like_json(saved, top):
    assert read_table(saved(top + "id,note\n1,a\n", "t.json")) == (["id", "note"], {3: ["1", "a"]})


def test_a_csv_file_may_have_headings_in_brackets(saved):
    assert read_table(saved("[No],id\n1,[a]\n")) == (["[No]", "id"], {2: ["1", "[a]"]})


@pytest.mark.parametrize(
    ("limit", "most", "text", "message"),
    [
        ("LOG_ROWS", 3, LINES * 3, "Up to line 4, .* has 4 rows"),
        ("LOG_ROWS", 3, json.dumps(ROWS * 3), "has 6 rows"),
        ("TABLE_CELLS", 50, json.dumps([{"id": [0] * 60}]), "has 62 cells"),
        ("DATA_BYTES", 500, json.dumps([{"k" * 100: dict.fromkeys("abcdef")}]), "has 510 bytes"),
    ],
    ids=["lines", "objects", "items", "headings"],
)
def test_json_is_held_to_the_limits(saved, monkeypatch, limit, most, text, message):
    lower_limit(monkeypatch, limit, most)
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


def test_keys_that_all_differ_are_refused_before_the_table_is_built(saved):
    path = saved("".join(f'{{"key {number}": 1}}\n' for number in range(8000)))
    tracemalloc.start()
    try:
        # 7072 is the first whole number whose square is above 50 million.
        with pytest.raises(InputError, match=r"Up to line 7072, .* with 7,072 distinct keys"):
            read_table(path)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 10_000_000
