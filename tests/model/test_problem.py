import copy
import pickle

import numpy as np
import pytest
from helpers import GOOD_ARGUMENTS

from rm_gym import InputError, Periods, Problem, Renewal, TimeVarying


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": [130, -90]}, r"prices\[1\] is -90; use a finite, non-negative"),
        ({"rates": [np.nan, 1]}, r"rates\[0\] is nan"),
        ({"capacities": [np.inf]}, r"capacities\[0\] is inf"),
        ({"usage": [[1, -0.5]]}, r"usage\[0\]\[1\] is -0.5"),
        ({"usage": [[1], [1]]}, r"shape \(2, 1\); it needs \(1, 2\).*Transpose"),
        ({"usage": [[1, 1], [1]]}, "one row per resource"),
        ({"rates": [1, 2, 3]}, "rates has 3 numbers and prices has 2"),
        ({"prices": ["a", "b"]}, "one number per class"),
        ({"prices": []}, "at least one class"),
        ({"class_names": ["a", "a"]}, "'a' 2 times"),
        ({"class_names": "ab"}, "a list of 2 names"),
        ({"demand": "poisson"}, r"use Poisson\(\)"),
        ({"demand": Renewal([1, 1, 1])}, "cv covers 3 classes"),
        ({"demand": TimeVarying([[1, 0]])}, "profile is 0 in every piece"),
        ({"demand": Periods([[0.5, 0.5]])}, "probabilities sum to 0.5"),
        ({"rates": [1e9, 1]}, "the limit is 20,000,000"),
    ],
)
def test_a_bad_problem_names_the_value_and_the_fix(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**GOOD_ARGUMENTS | change)


def test_a_problem_is_immutable_and_independent_of_its_arguments():
    prices = np.array([130.0, 90.0])
    problem = Problem(**GOOD_ARGUMENTS | {"prices": prices})
    prices[0] = 1
    assert problem == Problem(**GOOD_ARGUMENTS) == copy.deepcopy(problem) != problem.scaled(2)
    with pytest.raises(AttributeError, match="immutable"):
        problem.prices = prices
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(problem)).prices[0] = 1
