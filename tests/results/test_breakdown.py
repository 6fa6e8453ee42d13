import numpy as np
import pytest
from helpers import DEMANDS, Coin, one_leg, small_problem

import rm_gym
from rm_gym import Cancellations, Result


def test_a_breakdown_worked_by_hand():
    # Selling to the 4 loses 10 - 4, as the only seat is then gone when the 10 comes.
    arrivals = [([0.12, 0.93], [1, 0])]
    policies = {"fcfs": "fcfs", "never": lambda observations: np.zeros(len(observations))}
    parts = rm_gym.evaluate(one_leg([10, 4], [1, 1], 1), policies, arrivals=arrivals).breakdown()
    assert parts["fcfs"].wrong_accepts[2, 1] == parts["fcfs"].wrong_accepts.sum() == 6
    assert parts["never"].wrong_rejects[18, 0] == parts["never"].wrong_rejects.sum() == 10
    assert parts["fcfs"].wrong_rejects.sum() == parts["never"].wrong_accepts.sum() == 0
    assert parts["fcfs"].remaining.ravel().tolist() == [1] * 2 + [0] * 18
    assert (parts["fcfs"].sales.tolist(), parts["fcfs"].requests.tolist()) == ([0, 1], [1, 1])


@pytest.mark.parametrize("demand", DEMANDS)
def test_losses_sum_to_the_regret_and_survive_saving(demand, tmp_path):
    problem = small_problem(demand)
    result = rm_gym.evaluate(problem, {"t2": "t2,alpha=2", "mine": Coin}, 40, 2, forecast_scale=1.1)
    result.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert loaded.summary() == result.summary()
    assert loaded.policies["t2"].options == {"alpha": 2, "admission": "random"}
    assert (loaded.version, loaded.seed) == (rm_gym.__version__, 2)
    assert loaded.problem == problem or demand == "own"
    assert loaded.to_dataframe().equals(result.to_dataframe())
    for name, parts in loaded.breakdown().items():
        lost = parts.wrong_accepts.sum() + parts.wrong_rejects.sum()
        assert lost == pytest.approx(result.regret[name].mean())
        assert parts.sales @ problem.prices == pytest.approx(result.revenue[name].mean())


def test_capacity_is_held_until_the_bin_of_its_cancellation():
    problem = one_leg([9], [2], 2, cancellations=Cancellations(hazard=1))
    episode = {"time": [0.01, 0.96], "class": [0, 0], "cancelled": [0.51, 1]}
    (losses,) = rm_gym.evaluate(problem, ["fcfs"], arrivals=[episode]).breakdown().values()
    assert losses.remaining[:, 0].tolist() == [1] * 10 + [2] * 10
