import numpy as np

import rm_gym


def test_a_batch_function_decides_for_all_episodes_at_once():
    sizes = []

    def accept_all(observations):
        sizes.append(len(observations))
        return np.ones(len(observations), int)

    result = rm_gym.evaluate("reiman-wang", [accept_all, "fcfs"], 200)
    np.testing.assert_array_equal(result.revenue["accept_all"], result.revenue["fcfs"])
    assert sizes[0] == 200
    assert len(sizes) < 400
