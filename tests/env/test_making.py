import gymnasium
import pytest
from helpers import ENV

from rm_gym import InputError


@pytest.mark.parametrize(
    ("option", "nearest"),
    [
        ({"observation": "feature"}, "features"),
        ({"reward": "regrets"}, "regret"),
        ({"split": "trian"}, "train"),
    ],
)
def test_a_misspelt_option_suggests_the_nearest(option, nearest):
    with pytest.raises(InputError, match=f"Did you mean '{nearest}'"):
        gymnasium.make(ENV, **option)
