import numpy as np
import pytest
from helpers import TINY_RUN

import rm_gym

pytestmark = pytest.mark.usefixtures("quick_training")


@pytest.mark.parametrize("algorithm", ["MaskablePPO", "a2c", "dqn"])
def test_each_algorithm_trains_exports_and_resumes(algorithm, tmp_path):
    overrides = {
        "policy_kwargs": {"net_arch": [8]},
        **({"learning_starts": 64} if algorithm == "dqn" else {}),
    }
    rm_gym.train(out=tmp_path, algorithm=algorithm, hyperparameters=overrides, **TINY_RUN)
    run = rm_gym.train("two-class", tmp_path, resume=True, steps=4096)
    assert run.history[-1].steps >= 4096
    assert [weights.shape for weights, _ in run.agent.layers] == [(8, 8), (2, 8)]
    seen = np.random.default_rng(0).normal(size=(500, 8)).astype(np.float32)
    np.testing.assert_array_equal(
        run.agent.act(seen), run.model.predict(seen, deterministic=True)[0]
    )
