import gzip
import zipfile

import pytest
from booking_tables import played, stays

from rm_gym import InputError
from rm_gym.support import limits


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
