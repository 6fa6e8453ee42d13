import pytest

from rm_gym import InputError, load_problem


def test_a_repeated_json_key_is_refused(written):
    with pytest.raises(InputError, match="'AB' is repeated"):
        load_problem(written('{"resources": {"AB": 1, "AB": 2}}', "net.json"))
