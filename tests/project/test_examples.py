"""The data files in examples/ agree with their script and with each other."""

from booking_tables import TABLE
from helpers import EXAMPLES

from rm_gym import load_problem


def test_the_example_table_is_what_its_script_writes(tmp_path):
    import runpy

    runpy.run_path(EXAMPLES / "make_bookings.py")["write"](tmp_path / "bookings.csv")
    assert (tmp_path / "bookings.csv").read_text() == TABLE.read_text()


def test_the_examples_hold_one_problem_in_each_form():
    forms = [load_problem(path).replace(name="x") for path in EXAMPLES.glob("two-legs.*")]
    assert len(forms) == 4
    assert all(form == forms[0] for form in forms)
