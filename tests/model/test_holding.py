import numpy as np
import pytest

import rm_gym
from rm_gym import Holding, InputError, NetworkRMEnv, generators


def test_bad_input_is_refused():
    log = {"time": [0.1], "class": [0]}
    for make, message in [
        (lambda: Holding(-1), "mean is -1"),
        (
            lambda: generators.servers().replace(cancellations=rm_gym.Cancellations()),
            "both holding",
        ),
        (lambda: rm_gym.evaluate("servers", arrivals=[log]), 'no "duration"'),
        (
            lambda: rm_gym.evaluate("servers", arrivals=[log | {"duration": [-1]}]),
            r"duration\[0\] is -1",
        ),
        (lambda: rm_gym.evaluate("servers", arrivals=[log | {"duration": [np.nan]}]), "is nan"),
        (lambda: NetworkRMEnv("servers", observation="portable"), "portable-v2"),
    ]:
        with pytest.raises(InputError, match=message):
            make()
