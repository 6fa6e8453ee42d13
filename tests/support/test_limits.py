import json
import zipfile

import pytest

from rm_gym import InputError, load_problem
from rm_gym.support import limits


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
