import pytest
from problem_files import CLEAN, EUROPEAN

from rm_gym import InputError, InputWarning, load_problem


def test_a_number_that_nothing_settles_is_never_read_silently(written):
    unsettled = written(EUROPEAN.replace("90,5", "1.250"))
    with pytest.raises(InputError, match=r"net.csv, row 3, column 'price': '1.250' is ambiguous"):
        load_problem(unsettled)
    assert load_problem(unsettled, decimal=",").prices[1] == 1250
    assert load_problem(unsettled, decimal=".").prices[1] == 1.25
    assert load_problem(written(CLEAN.replace("90.5", "1.250"))).prices[1] == 1.25
    with pytest.warns(InputWarning, match="row 3, column 'price'.*read as 1250"):
        assert load_problem(written(CLEAN.replace("90.5", '"1,250"'))).prices[1] == 1250
