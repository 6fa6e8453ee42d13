import re

import numpy as np

import rm_gym
from rm_gym import Cancellations, TimeVarying


def test_a_replay_far_from_its_forecast_is_noted():
    problem = rm_gym.load_problem("busy-hotel")

    def notes(source):
        return " ".join(
            rm_gym.evaluate(problem, ["fcfs"], arrivals=rm_gym.sample_arrivals(source, 200)).notes
        )

    assert notes(problem) == ""
    assert re.search(r"there were 2\d% more than planned", notes(problem.with_demand_scaled(1.24)))
    assert "prices were 20% lower" in notes(problem.replace(prices=0.8 * problem.prices))
    assert "0% cancelled" in notes(problem.replace(cancellations=Cancellations()))
    assert "requests came" in notes(
        problem.replace(demand=TimeVarying(np.outer([1, 0], problem.rates)))
    )
    assert "of other classes" in notes(problem.replace(rates=problem.rates[::-1]))
