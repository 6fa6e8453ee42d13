"""What holds for the command as a whole: its exit code on bad input, and a quick `--help`."""

import pytest
from helpers import run_python


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate -p bays", "Did you mean 'bayes'"),
        ("evaluate reimann-wang", "Did you mean 'reiman-wang'"),
        ("evaluate nowhere.toml", "Cannot read nowhere.toml"),
        ("evaluate --episodes -5", "episodes is -5"),
        ("evaluate --scale nan", "scale is nan"),
        ("evaluate --episode 5", "--episodes"),
        ("evaluate --episodes 9999999 --out nowhere/result.json", "Cannot write"),
        ("evaluate --episodes 9999999 --report .", "is a folder"),
        ("evaluate --out result.csv", "use --csv"),
        ("evaluate mine.json --out mine.json", "would be overwritten"),
        ("scaling --scales 1,x", "--scales is '1,x'"),
        ("scaling --figure figure.doc", ".png, .pdf or .svg"),
        ("show hotel --exact", "states"),
        ("report nowhere.json --out page.html", "Cannot read"),
        ("reproduce --out paper --episodes 1", "episodes is 1"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = cli(*arguments.split())
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err


def test_help_loads_no_heavy_library():
    code = """
import sys
from rm_gym.cli import main
try:
    main(["--help"])
finally:
    print(sorted({"numba", "scipy", "matplotlib", "torch"} & sys.modules.keys()))
"""
    assert run_python(code).endswith("[]\n")
