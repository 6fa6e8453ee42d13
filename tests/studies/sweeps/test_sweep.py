"""Each cell of a sweep is what `evaluate` gives, and mistakes are found before any is played."""

import numpy as np
import pytest
from helpers import EXAMPLES, Coin, one_leg

import rm_gym
from rm_gym import InputError, PolicyError, Runs, generators, sweep
from rm_gym.policies.importing import import_object


def assert_same(result, expected):
    assert result.problem == expected.problem
    assert result.summary() == expected.summary()
    np.testing.assert_array_equal(result.hindsight, expected.hindsight)
    for name, revenue in expected.revenue.items():
        np.testing.assert_array_equal(result.revenue[name], revenue)


def with_capacity(problem, factor):
    return problem.replace(capacities=problem.capacities * factor)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("name", ["reiman-wang", "overbooking", "servers"])
def test_each_cell_of_the_factors_is_what_evaluate_gives(name, workers):
    policies = {"t2": "t2", "mine": Runs(["lp", "oa"])}
    over = {
        "demand_scale": [0.8, 1.5],
        "capacity_scale": [2],
        "scale": [1, 2],
        "forecast_scale": [1.1],
    }
    study = sweep(name, policies, over, 20, seed=3, workers=workers, split="validation")
    assert list(study.results) == [
        (0.8, 2, 1, 1.1),
        (0.8, 2, 2, 1.1),
        (1.5, 2, 1, 1.1),
        (1.5, 2, 2, 1.1),
    ]
    for (demand, _, scale, _), result in study.results.items():
        problem = with_capacity(rm_gym.load_problem(name).with_demand_scaled(demand), 2)
        expected = rm_gym.evaluate(
            problem, policies, 20, 3, scale, forecast_scale=1.1, split="validation"
        )
        assert_same(result, expected)


def test_a_python_policy_in_processes_gives_the_same_cells():
    study = sweep("two-class", {"coin": Coin()}, {"demand_scale": [1, 2]}, 20, workers=2)
    problem = rm_gym.load_problem("two-class").with_demand_scaled(2)
    assert_same(study.results[2], rm_gym.evaluate(problem, {"coin": Coin()}, 20))


@pytest.mark.parametrize("problem", ["hub-and-spoke", generators.hub_and_spoke])
def test_other_axes_are_keywords_of_a_function_or_of_a_built_in_generator(problem):
    study = sweep(problem, "t2", {"spokes": np.array([2, 3]), "fare_ratio": (2.0, 8.0)}, 10)
    expected = rm_gym.evaluate(generators.hub_and_spoke(spokes=3, fare_ratio=2), "t2", 10)
    assert_same(study.results[3, 2], expected)


def test_a_function_is_called_once_for_each_combination_of_its_keywords():
    calls = []

    def flight(prices, name):
        calls.append((prices, name))
        return one_leg(prices, [3, 6], 4, name=name)

    study = sweep(flight, "fcfs", {"prices": [[9, 4], [9, 8]], "name": ["a"], "scale": [1, 2]}, 5)
    assert calls == [((9, 4), "a"), ((9, 8), "a")]
    assert study.results[(9, 8), "a", 2].problem.prices.tolist() == [9, 8]


def test_an_option_axis_varies_a_baseline_under_its_given_name():
    policies = ["t2,admission=counter", "lp"]
    study = sweep("reiman-wang", policies, {"t2.alpha": [0.1, 1 / 3]}, 30)
    varied = {"t2,admission=counter": f"t2,admission=counter,alpha={1 / 3!r}", "lp": "lp"}
    assert_same(study.results[1 / 3], rm_gym.evaluate("reiman-wang", varied, 30))
    low, high = study.estimates("t2,admission=counter").values()
    assert low != high


def test_an_option_axis_varies_a_rule_from_a_file():
    text = f"{EXAMPLES}/patient.py:patient"
    study = sweep("hotel", [text, "bayes"], {"patient.share": [0.5, 0.9]}, 10)
    regrets = {key: result.regret for key, result in study.results.items()}
    np.testing.assert_array_equal(regrets[0.5][text], regrets[0.5]["bayes"])
    assert regrets[0.9][text].mean() > regrets[0.9]["bayes"].mean()


def test_a_given_forecast_follows_the_capacities_but_not_the_demand():
    problem = rm_gym.load_problem("two-class")
    over = {"demand_scale": [1.5], "capacity_scale": [1.2]}
    study = sweep(problem, "t2", over, 10, forecast=problem)
    forecast = with_capacity(problem, 1.2)
    expected = rm_gym.evaluate(forecast.with_demand_scaled(1.5), "t2", 10, forecast=forecast)
    assert_same(study.results[1.5, 1.2], expected)


def test_an_unknown_forecast_is_made_for_each_cell():
    over = {"demand_scale": [1.5], "capacity_scale": [1.2]}
    study = sweep("two-class", "t2", over, 10, forecast="unknown")
    problem = with_capacity(rm_gym.load_problem("two-class"), 1.2).with_demand_scaled(1.5)
    assert_same(study.results[1.5, 1.2], rm_gym.evaluate(problem, "t2", 10, forecast="unknown"))
    assert "rates were unknown" in study.to_text()


def test_recorded_arrivals_serve_every_cell_in_a_case_worked_by_hand():
    arrivals = iter([([0.1, 0.2, 0.3], [1, 1, 0])])
    study = sweep(
        one_leg([9, 4], [1, 2], 1), "fcfs", {"capacity_scale": [1, 2, 3]}, arrivals=arrivals
    )
    assert [regret.mean for regret in study.estimates("fcfs").values()] == [5, 5, 0]
    assert [index.mean for index in study.estimates("fcfs", "index").values()] == [4 / 9, 8 / 13, 1]


def test_a_policy_that_refuses_a_cell_leaves_a_gap_and_a_note():
    def problem(name):
        return name

    over = {"name": ["two-class", "servers", "link"]}
    study = sweep(problem, {"b": Runs(["bayes", "t2"]), "fcfs": "fcfs"}, over, 5)
    assert [list(result.revenue) for result in study.results.values()] == [
        ["b", "fcfs"],
        ["fcfs"],
        ["fcfs"],
    ]
    assert list(study.estimates("b")) == ["two-class"]
    assert any(
        note.startswith("At name=servers; name=link: Policy 'b, run 1'") for note in study.notes
    )
    assert "| servers | - |" in study.to_markdown()

    assert list(sweep(problem, "bayes", over, 5).results) == ["two-class"]
    with pytest.raises(InputError, match="Policy 'bayes'"):
        sweep("servers", "bayes", {"load": [1, 2]}, 5)


def test_a_fraction_of_a_seat_gets_a_note():
    study = sweep("two-class", "fcfs", {"capacity_scale": [1.1, 1.11]}, 5)
    (note,) = study.notes
    assert note.startswith("At capacity_scale=1.11: A capacity is 55.5.")


class NeverPlays:
    def accept(self, time, customer_class, remaining):
        raise AssertionError("A cell was played.")


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        (None, {}, "over is None"),
        ({"load": 1.2}, {}, "give a list of its values"),
        ({"load": "12"}, {}, "give a list of its values"),
        ({"load": [1, 1.0]}, {}, "repeats 1"),
        ({"load": [1, np.nan]}, {}, "use finite numbers"),
        ({"load": [1, object()]}, {}, "chooses it by a name"),
        ({"load": range(10**12)}, {}, "the limit is 10,000"),
        ({"laod": [1]}, {}, "Did you mean 'load'"),
        ({"load": [1, -1]}, {}, "At load=-1: .*load"),
        ({"scale": [1, 1e9]}, {}, "At scale=1000000000: .*limit"),
        ({"demand_scale": [1, 0]}, {}, "At demand_scale=0: "),
        ({"capacity_scale": [1, "big"]}, {}, "At capacity_scale=big: "),
        ({"scale": [1, 2]}, {"scale": 2}, "both an axis and 2"),
        ({"rooms": [50, 61]}, {"forecast": "hotel"}, "At rooms=61: The forecast has"),
        ({"demand_scale": [1]}, {"arrivals": [([0.5], [0])]}, "cannot change recorded"),
        ({"rooms": [1, 60]}, {"exact": True}, "At rooms=60: .*states"),
        ({"t2.alpha": [1, -1]}, {}, "At t2.alpha=-1: .*alpha is -1"),
        ({"t2.admission": ["random", "often"]}, {}, "At t2.admission=often"),
        ({"t2.alfa": [1]}, {}, "Did you mean 'alpha'"),
        ({"t3.alpha": [1]}, {}, "Did you mean 't2'"),
        ({"oa.alpha": [1]}, {}, "'oa,alpha=2' sets alpha"),
        ({"never.speed": [1]}, {}, "has no options"),
        ({"load": [1]}, {"workers": 0}, "workers is 0"),
    ],
)
def test_a_mistake_in_any_cell_is_found_before_the_first_is_played(over, options, message):
    policies = {"never": NeverPlays(), "t2": "t2", "oa,alpha=2": "oa,alpha=2"}
    with pytest.raises(InputError, match=message):
        sweep("hotel", policies, over, **options)


def test_an_axis_never_overwrites_an_option_of_a_policy_with_another_name():
    patient = import_object(f"{EXAMPLES}/patient.py:patient")
    with pytest.raises(InputError, match="'fixed' sets share"):
        sweep("hotel", {"fixed": patient.options(share=0.3)}, {"patient.share": [0.1]})
    with pytest.raises(InputError, match="'paper' sets alpha"):
        sweep("hotel", {"mine": "t2", "paper": "t2, alpha=0.6"}, {"t2.alpha": [1]})


def test_a_misspelt_policy_is_an_error_and_no_gap():
    with pytest.raises(InputError, match="Did you mean 'bayes'"):
        sweep("hotel", ["t2", "bays"], {"load": [1]})


def test_errors_in_a_users_code_name_the_cell():
    with pytest.raises(InputError, match=r"At seats=0: .*ZeroDivisionError"):
        sweep(lambda seats: one_leg([1 / seats], [1], 1), "fcfs", {"seats": [1, 0]})
    with pytest.raises(InputError, match="Rename that argument"):
        sweep(lambda scale: "hotel", "fcfs", {"scale": [1]})
    with pytest.raises(PolicyError, match=r"At load=1\.5: .*A cell was played"):
        sweep("hotel", NeverPlays(), {"load": [1.5]}, 2)
