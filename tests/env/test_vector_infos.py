import gymnasium
import numpy as np
from helpers import ENV, one_leg


def test_uniform_infos_have_the_same_keys_at_every_step():
    options = {
        "problem": one_leg([5], [1], 3),
        "arrivals": [([0.2, 0.5], [0, 0])],
        "uniform_info": True,
    }
    for env, action in (
        (gymnasium.make(ENV, **options), 1),
        (gymnasium.make_vec(ENV, 1, **options), [1]),
    ):
        infos = [env.reset()[1], env.step(action)[4], env.step(action)[4]]
        assert infos[0].keys() == infos[1].keys() == infos[2].keys()
        np.testing.assert_equal(np.ravel([info["revenue"] for info in infos]), [np.nan, np.nan, 10])
