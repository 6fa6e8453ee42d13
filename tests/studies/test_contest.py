"""How a benchmark calls a user's function on one problem."""

import pytest

import rm_gym


@pytest.mark.parametrize("argument", ["problem", "p", "x"])
def test_a_function_in_a_file_is_given_what_it_takes(argument, tmp_path):
    body = "x[:, 0] >= 0" if argument == "x" else f"'fcfs' if {argument}.name else None"
    (tmp_path / "mine.py").write_text(f"def choose({argument}): return {body}")
    policies = {"mine": f"{tmp_path}/mine.py:choose"}
    result = rm_gym.benchmark(
        policies, {"own": ["two-class"]}, rivals=["fcfs"], floors=False, episodes=5
    )
    assert result.compare("mine", "fcfs").value == 1
