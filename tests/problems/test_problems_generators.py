import pytest

from rm_gym import generators


@pytest.mark.parametrize("name", [one for one in generators.__all__ if one != "servers"])
def test_generators_depend_on_their_seed_alone(name):
    generate = getattr(generators, name)
    assert generate(seed=4) == generate(seed=4) != generate(seed=5)
