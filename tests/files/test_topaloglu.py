import numpy as np
import pytest
from helpers import FIXTURES

import rm_gym
from rm_gym import InputError, load_problem


def test_a_topaloglu_file():
    problem = load_problem(FIXTURES / "three-periods.txt")
    assert problem.usage.tolist() == [[1, 1, 1], [0, 1, 1]]
    assert (problem.prices.tolist(), problem.capacities.tolist()) == ([20, 45, 180], [2, 1])
    np.testing.assert_allclose(problem.expected_after(1 / 3), [0.25, 0.25, 0.5])
    assert rm_gym.solve_fluid(problem).value == pytest.approx(0.75 * 20 + 0.5 * 45 + 0.5 * 180)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("periods\n3", "periods\n4", "ends before period 3"),
        ("periods\n3", "periods\n2", "line 18: there are more periods"),
        ("0 2 1\n", "0 3 1\n", "line 12: this trip needs the leg 0-2"),
        ("0.45", "x", "line 18: 'x' is no finite"),
        ("0.45", "1.45", r"probabilities\[2\] sums to 1.45"),
        ("[ 1 2 1 ]\t0.45", "[ 1 2 0 ]\t0.45", "1-2 fare 1 has no probability"),
    ],
)
def test_a_faulty_topaloglu_file_is_refused_with_its_line(old, new, message, written):
    text = (FIXTURES / "three-periods.txt").read_text().replace(old, new)
    with pytest.raises(InputError, match=message):
        load_problem(written(text, "instance.txt"))
