import pytest
from problem_files import CLEAN, EXPECTED

from rm_gym import InputWarning, load_problem


def test_a_code_page_is_read_with_a_warning_or_as_told(written):
    with pytest.warns(InputWarning, match="read as cp1252.*Zürich"):
        assert load_problem(written(CLEAN.replace("1300", "€1300").encode("cp1252"))) == EXPECTED
    polish = written(CLEAN.replace("Zürich", "Łódź").encode("cp1250"))
    assert load_problem(polish, encoding="cp1250").class_names[0] == "Łódź"
    with pytest.warns(InputWarning, match="read as cp1251"):
        load_problem(written(CLEAN.replace("Zürich", "Москва эконом класс").encode("cp1251")))
