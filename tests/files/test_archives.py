import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from booking_tables import played, stays
from table_files import lower_limit, read_table

from rm_gym import InputError
from rm_gym.files.archives import table_name
from rm_gym.support import limits

CSV = b"id,note\n" + b"".join(b"%d,note %d\n" % (number, number**3) for number in range(200))


def zipped(content, method=zipfile.ZIP_DEFLATED, name="table", beside=()):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        archive.writestr(name, content)
        for other_name in beside:
            archive.writestr(other_name, "{}")
    return buffer.getvalue()


def tarred(content, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, data in (("export/table", content), ("export/._table", b"")):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def in_two_streams(compress, content):
    return compress(content[:20]) + compress(content[20:])


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "two bzip2 streams": partial(in_two_streams, bz2.compress),
    "two xz streams": partial(in_two_streams, lzma.compress),
    "zip": zipped,
    "zip with bzip2": partial(zipped, method=zipfile.ZIP_BZIP2),
    "zip with lzma": partial(zipped, method=zipfile.ZIP_LZMA),
    "tar.gz": partial(tarred, mode="w:gz"),
    "tar.xz": partial(tarred, mode="w:xz"),
    "gzip in zip": lambda content: zipped(gzip.compress(content)),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "download").write_bytes(content)
        return read_table(tmp_path / "download")

    return read_content


def test_an_archive_is_read_within_the_limit(tmp_path, monkeypatch):
    text = stays().to_csv(index=False)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/a.csv", text)
        archive.writestr("readme.txt", "Hello")
    for name in ("a.csv.gz", "a.zip"):
        assert played(tmp_path / name).hindsight.tolist() == played(stays()).hindsight.tolist()
    monkeypatch.setattr(limits, "DATA_BYTES", limits.DATA_BYTES._replace(most=len(text) - 1))
    for name in ("a.csv.gz", "a.zip"):
        with pytest.raises(InputError, match="Unpacked"):
            played(tmp_path / name)


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_each_format_is_read_from_each_archive(read, pack):
    frame = pd.DataFrame({"id": [1, 2], "note": ["first", "second"]})
    json_lines = frame.to_json(orient="records", lines=True).encode()
    for content in (frame.to_csv(index=False).encode(), json_lines, frame.to_parquet()):
        headings, rows = read(pack(content))
        assert (headings, [*rows.values()]) == (["id", "note"], [["1", "first"], ["2", "second"]])


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_a_damaged_or_cut_archive_is_refused(read, pack):
    whole = pack(CSV)
    middle = len(whole) // 2
    for content in (whole[:middle], whole[:-3], whole[:middle] + b"\xff" * 9 + whole[middle + 9 :]):
        with pytest.raises(InputError, match="Cannot unpack"):
            read(content)


def test_a_cut_tar_file_is_refused(read):
    with pytest.raises(InputError, match="Cannot unpack"):
        read(tarred(CSV)[:2000])


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_no_archive_unpacks_past_the_limit(read, monkeypatch, pack):
    lower_limit(monkeypatch, "DATA_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match=r"Unpacked, .* has more than"):
        read(pack(CSV))


def test_an_archive_may_not_be_packed_without_end(read):
    content = CSV
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="packed more than 4 times"):
        read(content)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x28\xb5\x2f\xfd", "packed with Zstandard"),
        (b"7z\xbc\xaf\x27\x1c", "packed with 7-Zip"),
        (b"Rar!\x1a\x07", "packed with RAR"),
        (b"ARROW1\0", "Feather"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(read, monkeypatch, start, name):
    monkeypatch.setitem(sys.modules, "compression.zstd", None)  # As before Python 3.14.
    with pytest.raises(InputError, match=name):
        read(start + CSV)


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.parquet", "a.csv.gz"])
def test_a_description_beside_the_table_is_passed_over(read, name):
    assert read(zipped(CSV, name=name, beside=["datapackage.json", "README"])) == read(CSV)


def test_two_tables_in_an_archive_are_refused(read):
    with pytest.raises(InputError, match=r"holds \['a.jsonl', 'b.parquet'\], not one table"):
        read(zipped(CSV, name="a.jsonl", beside=["b.parquet"]))


@pytest.mark.parametrize("name", ["a.csv", "a.zip", "a.csv.gz", "a.jsonl.xz", "a.tar.gz", "a.tgz"])
def test_a_table_is_named_without_its_endings(name):
    assert table_name(Path(name)) == "a"
