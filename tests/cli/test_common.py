import os

from helpers import run_python


def test_tables_are_plain_where_the_terminal_has_only_ascii():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = run_python("", "-m", "rm_gym", "evaluate", "-p", "lp", "--episodes", 5, env=environment)
    assert ("\\" in out, "-----" in out, " +- " in out) == (False, True, True)
