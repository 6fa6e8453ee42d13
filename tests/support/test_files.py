import tempfile

import pytest

from rm_gym import InputError
from rm_gym.support.files import atomic_file, check_writable


def test_an_interrupted_write_leaves_the_earlier_file_whole(written):
    path = written("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [one.read_text() for one in path.parent.iterdir()] == ["earlier"]


def test_a_folder_that_refuses_a_file_is_tried_only_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *arguments, **options):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pathlib.Path.open", refuse)
    monkeypatch.delattr(tempfile, "TemporaryFile")
    with pytest.raises(InputError, match="Permission denied"):
        check_writable(tmp_path / "result.json")
    assert len(tries) == 1
