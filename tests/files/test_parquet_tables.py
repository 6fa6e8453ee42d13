import datetime as dt
import sys
import uuid
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from booking_tables import stays
from helpers import EXAMPLES, run_python
from table_files import have_same_fit, have_same_requests, lower_limit, read_table

import rm_gym
from rm_gym import InputError
from rm_gym.support.errors import MissingExtraError

NOON = 1_751_371_200  # The Unix time of 2025-07-01 12:00 UTC.
LONG_TEXT = "x" * 10_000
# A pool must outlive all that was taken from it.
COUNTING_POOL = pa.proxy_memory_pool(pa.default_memory_pool())


@pytest.fixture
def saved(tmp_path):
    def save(columns, **options):
        table = pa.Table.from_pandas(columns) if hasattr(columns, "index") else pa.table(columns)
        pq.write_table(table, tmp_path / "table.bin", **options)
        return tmp_path / "table.bin"

    return save


def visits():
    return pd.read_csv(EXAMPLES / "visits.csv", nrows=400, parse_dates=["start", "end"])


def visits_across_a_change_of_clocks():
    frame = visits()
    for role in ("start", "end"):
        moments = (frame[role] + pd.Timedelta(days=17)).dt.as_unit("ns")
        frame[role] = moments.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    return frame


def visits_with_durations():
    frame = visits()
    return frame.assign(duration=frame.pop("end") - frame.start).set_index("start")


@pytest.mark.parametrize(
    "make", [visits, visits_across_a_change_of_clocks, visits_with_durations, stays]
)
def test_parquet_gives_the_fit_of_the_same_table_in_csv(saved, tmp_path, make):
    frame = make()
    # An index comes last in Parquet, and the notes list the columns in order.
    columns = frame.assign(start=frame.index) if frame.index.name else frame
    columns.to_csv(tmp_path / "table.csv", index=False)
    assert have_same_fit(saved(frame, row_group_size=150), tmp_path / "table.csv", 6)


def test_a_request_log_can_be_parquet(saved):
    log = saved(pd.read_csv(EXAMPLES / "requests.csv", dtype={"class": "category"}))
    assert have_same_requests(log, EXAMPLES / "requests.csv", EXAMPLES / "two-legs.toml")


@pytest.mark.parametrize(
    ("value", "data_type", "cell"),
    [
        (NOON, pa.timestamp("s"), "2025-07-01 12:00:00"),
        (NOON * 10**3, pa.timestamp("ms", "UTC"), "2025-07-01 12:00:00Z"),
        (NOON * 10**6, pa.timestamp("us", "Europe/Berlin"), "2025-07-01 14:00:00+0200"),
        (NOON * 10**9 + 1, pa.timestamp("ns", "-03:30"), "2025-07-01 08:30:00.000000001-0330"),
        (dt.date(9999, 12, 31), pa.date32(), "9999-12-31"),
        (3600 * 10**9, pa.time64("ns"), "01:00:00"),
        (90 * 10**9 + 1, pa.duration("ns"), dt.timedelta(seconds=90)),
        (90, pa.duration("s"), dt.timedelta(seconds=90)),
        (Decimal("1.250"), pa.decimal128(9, 3), 1.25),
        (Decimal(10**30 + 1), pa.decimal128(38, 0), str(10**30 + 1)),
        (0.1, pa.float32(), 0.1),
        (float("nan"), pa.float64(), ""),
        (2**64 - 1, pa.uint64(), "18446744073709551615"),
        (True, pa.bool_(), "true"),
        (None, pa.null(), ""),
        ("Süd", pa.dictionary(pa.int8(), pa.string()), "Süd"),
        ("Süd".encode(), pa.binary(), "Süd"),
        (b"\xff\x00", pa.binary(2), "0xff00"),
        (b"\xff" * 16, pa.uuid(), str(uuid.UUID(bytes=b"\xff" * 16))),
        ('{"a": 1}', pa.json_(), '{"a": 1}'),
        (["AB", "BC"], pa.list_(pa.string()), "AB;BC"),
        ([1, 2], pa.list_(pa.int8(), 2), "[1, 2]"),
        ([{"at": 5}], pa.list_(pa.struct({"at": pa.timestamp("ns")})), '[{"at": 5}]'),
        ([("gpu", 2)], pa.map_(pa.string(), pa.int8()), '[["gpu", 2]]'),
    ],
    ids=str,
)
def test_each_type_becomes_a_cell(saved, value, data_type, cell):
    path = saved({"id": [1, 2], "value": pa.array([value, None], data_type)})
    assert read_table(path) == (["id", "value"], {1: ["1", cell], 2: ["2", ""]})


def test_the_old_type_of_timestamp_keeps_a_far_date(saved):
    path = saved({"id": [dt.datetime(9999, 12, 31)]}, use_deprecated_int96_timestamps=True)
    assert read_table(path) == (["id"], {1: ["9999-12-31 00:00:00"]})


def test_a_struct_gives_a_column_for_each_field(saved):
    path = saved({"id": [1, 2], "car": [{"make": "Fiat", "size": {"m": 3.5}}, None]})
    headings = ["id", "car.make", "car.size.m"]
    assert read_table(path) == (headings, {1: ["1", "Fiat", 3.5], 2: ["2", "", ""]})


def test_an_index_of_pandas_is_a_column_unless_it_only_numbers_the_rows(saved):
    frame = pd.DataFrame({"note": ["a", "b"]}, index=pd.RangeIndex(10, 30, 10, name="id"))
    expected = (["id", "note"], {1: ["10", "a"], 2: ["20", "b"]})
    assert read_table(saved(frame)) == expected
    assert read_table(saved(frame.reset_index().set_axis(pd.Index([7, 3])))) == expected


def test_a_period_of_pandas_is_not_taken_for_a_number(saved):
    frame = stays()
    frame["cancelled"] = frame.cancelled.dt.to_period("D")
    with pytest.raises(InputError, match="row 1, column 'cancelled': the cell is a Period"):
        rm_gym.fit(saved(frame), 6)


def test_a_faulty_cell_is_named_by_its_row_across_groups(saved):
    log = saved({"time": [0.1, 0.2, 7.0], "class": ["low"] * 3}, row_group_size=2)
    with pytest.raises(InputError, match=r"row 3, column 'time': '7\.0' is not a time"):
        rm_gym.load_arrivals(log, "two-class")


def test_a_file_that_is_cut_or_damaged_is_refused(saved):
    path = saved({"id": list(range(100))}, write_page_checksum=True, compression="none")
    whole = path.read_bytes()
    cut = [whole[:length] for length in range(30, len(whole), 50)]
    for content in (*cut, whole[:100] + b"\xff" + whole[101:], whole[:-60] + whole[-8:]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="is not a readable Parquet file"):
            read_table(path)


def test_no_damaged_byte_of_the_footer_ends_the_process(saved):
    path = saved({"id": [1, 2]}, store_schema=False)
    whole = path.read_bytes()
    footer_size = int.from_bytes(whole[-8:-4], "little")
    refusals = []
    for position in range(len(whole) - 8 - footer_size, len(whole)):
        for flipped_bits in (0x02, 0x10):
            damaged = bytearray(whole)
            damaged[position] ^= flipped_bits
            path.write_bytes(damaged)
            try:
                read_table(path)
            except InputError as error:
                refusals.append(str(error))
    # This is the damage on which pyarrow aborts, unless the file is scanned first.
    assert any("histogram size mismatch" in refusal for refusal in refusals)


def test_a_csv_file_may_begin_as_parquet_does(tmp_path):
    (tmp_path / "table.parquet").write_text("PAR1,id\n1,PAR1")
    assert read_table(tmp_path / "table.parquet") == (["PAR1", "id"], {2: ["1", "PAR1"]})


@pytest.mark.parametrize(
    ("limit", "columns", "message"),
    [
        ("LOG_ROWS", {"id": [0] * 101}, "has 101 rows"),
        ("TABLE_CELLS", {"id": [0] * 51, "note": [None] * 51}, "has 102 cells"),
        ("TABLE_CELLS", {"id": [[0] * 101]}, "has 101 cells"),
    ],
)
def test_parquet_is_held_to_the_limits(saved, monkeypatch, limit, columns, message):
    lower_limit(monkeypatch, limit, 100)
    with pytest.raises(InputError, match=message):
        read_table(saved(columns))


def test_deep_structs_are_refused(saved):
    value = 1
    for _ in range(32):
        value = {"a": value}
    with pytest.raises(InputError, match="has 33 levels of nesting"):
        read_table(saved({"id": [value]}))


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ([LONG_TEXT] * 1000, {}),
        ([LONG_TEXT] * 1000, {"use_dictionary": False}),
        ([LONG_TEXT] * 1000, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}),
        ([[LONG_TEXT] * 1000], {}),
        ([{"a": 1, "b": [{"c": LONG_TEXT}]}] * 1000, {}),
        (pa.array([[("a", LONG_TEXT)]] * 1000, pa.map_(pa.string(), pa.string())), {}),
        (pa.array([LONG_TEXT] * 1000, pa.json_()), {}),
        (pa.array([LONG_TEXT.encode()] * 1000, pa.binary(len(LONG_TEXT))), {}),
    ],
    ids=["dictionary", "plain", "delta", "list", "struct", "map", "json", "fixed"],
)
def test_a_small_file_of_much_text_is_refused_before_it_expands(
    saved, monkeypatch, column, options
):
    path = saved({"id": column}, compression="zstd", **options)
    assert path.stat().st_size < 10_000
    lower_limit(monkeypatch, "DATA_BYTES", 200_000)
    usual_pool = pa.default_memory_pool()
    pa.set_memory_pool(COUNTING_POOL)
    try:
        with pytest.raises(InputError, match=r"Unpacked.* bytes; the limit is 200,000"):
            read_table(path)
    finally:
        pa.set_memory_pool(usual_pool)
    assert COUNTING_POOL.max_memory() < 2_000_000  # The whole table has 10,000,000 bytes.


def test_without_pyarrow_the_error_names_the_extra(saved, monkeypatch):
    path = saved({"id": [1]})
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(MissingExtraError, match=r'pip install "\.\[parquet\]"'):
        read_table(path)


def test_pyarrow_is_imported_late_and_needs_no_pandas(saved):
    frame = visits_across_a_change_of_clocks()
    frame = frame.assign(id=frame.end - frame.start, month=pd.Period("2025-10"))
    code = f"""
import pathlib, sys

class NoPandas:
    def find_spec(self, name, *_):
        if name == "pandas":
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, NoPandas())
from rm_gym.files.formats import file_table_finder
assert "pyarrow" not in sys.modules
table = file_table_finder(pathlib.Path({str(saved(frame))!r}), None)({{}}, [])
print(*next(table.rows())[1], sep=",")
"""
    first_row = "2025-10-23 08:27:00+0200,2025-10-23 17:14:00+0200,15.14,8:47:00,"
    assert run_python("", "-c", code).strip() == first_row
