import gymnasium
import numpy as np
import pytest
from helpers import DEMANDS, ENV, EXAMPLES, Coin, one_leg, play, small_problem

import rm_gym
from rm_gym import BatchPolicy, InputError, PolicyError, evaluate


def test_replayed_arrivals_are_sorted_with_ties_in_order_and_empty_episodes_count_as_1():
    arrivals = [([0.9, 0.5, 0.5], [2, 1, 0]), ([], [])]
    result = rm_gym.evaluate(one_leg([1, 2, 8], [1, 1, 1], 1), ["fcfs"], arrivals=arrivals)
    assert result.revenue["fcfs"].tolist() == [2, 0]
    assert result.index["fcfs"].tolist() == [0.25, 1]


def test_an_episode_does_not_depend_on_the_count_or_the_other_policies():
    few = rm_gym.evaluate(small_problem(), {"mine": Coin(), "t2": "t2"}, 7)
    many = rm_gym.evaluate(small_problem(), {"thinning": "thinning", "t2": "t2", "mine": Coin}, 90)
    for name in few.revenue:
        np.testing.assert_array_equal(few.revenue[name], many.revenue[name][:7])


@pytest.mark.parametrize(
    "policy",
    [
        Coin(),
        f"{EXAMPLES / 'cautious.py'}:Cautious",
        lambda observations: observations[:, 0] > observations[:, 2],
        BatchPolicy(lambda observations: observations[:, 8] > 0, "features"),
        BatchPolicy(lambda seen: seen["class"] * seen["time"][:, 0] > 0.5, "dict"),
    ],
)
def test_users_policies_decide_alike_in_the_harness_and_the_env(policy):
    env = gymnasium.make(ENV, problem=small_problem())
    agent = rm_gym.as_agent(policy, env)
    in_env = [play(agent, env, None if i else 3)[-1][2]["revenue"] for i in range(10)]
    result = rm_gym.evaluate(small_problem(), {"mine": policy}, 10, seed=3)
    assert result.revenue["mine"].tolist() == in_env
    assert result.summary()["policies"][0]["resolves"] is None


def test_a_failing_policy_is_named_with_its_episode():
    class Silent:
        def accept(self, time, customer_class, remaining):
            return None if customer_class == 1 else True

    def fragile(observations):
        assert not observations[:, -1].any(), "unforeseen class"
        return np.ones(len(observations))

    options = {"problem": one_leg([1, 1], [1, 1], 5), "arrivals": [([0.5], [j]) for j in (0, 0, 1)]}
    with pytest.raises(PolicyError, match=r"'Silent' failed in episode 2.*returned None"):
        rm_gym.evaluate(policies=[Silent], **options)
    with pytest.raises(PolicyError, match=r"'fragile' failed in episode 2.*unforeseen class"):
        rm_gym.evaluate(policies=[fragile], **options)
    with pytest.raises(PolicyError, match="return 3 actions"):
        rm_gym.evaluate(policies=[lambda observations: 1], **options)


def test_policies_plan_on_the_forecast_while_the_true_demand_arrives():
    problem = rm_gym.load_problem("two-class")
    wrong = problem.with_demand_scaled(2)
    right = rm_gym.evaluate(problem, ["lp"], 50, scale=2)
    for options in ({"forecast": wrong}, {"forecast_scale": 2}):
        result = rm_gym.evaluate(problem, ["lp"], 50, scale=2, **options)
        np.testing.assert_array_equal(result.hindsight, right.hindsight)
        # Expecting 120 high fares for its 100 seats, it sells no low fare.
        highs = [
            (classes == 0).sum() for _, classes in rm_gym.sample_arrivals(problem, 50, scale=2)
        ]
        np.testing.assert_array_equal(result.revenue["lp"], 130 * np.array(highs))


@pytest.mark.parametrize("demand", DEMANDS)
def test_any_demand_can_be_overestimated(demand):
    problem = small_problem(demand)
    result = rm_gym.evaluate(problem, ["t2"], 5, forecast_scale=2.5)
    np.testing.assert_allclose(
        result.forecast.expected_after(0.5), 2.5 * problem.expected_after(0.5)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"episodes": 0}, "episodes is 0"),
        ({"episodes": 10**12}, "the limit is 10,000,000"),
        ({"seed": -1}, "seed is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"policies": []}, "at least one"),
        ({"policies": ["t2", "t2"]}, "'t2' is repeated"),
        ({"arrivals": []}, "arrivals is"),
        ({"arrivals": [([0.5], [11])]}, r"arrivals\[0\] classes\[0\] is 11.*0 to 10"),
        ({"arrivals": [([0.5, 2], [0, 0])]}, r"times\[1\] is 2"),
        ({"arrivals": [([0.5], [0, 0])]}, "1 times and 2 classes"),
        ({"arrivals": [([0.5], [0])], "episodes": 2}, "the arrivals hold 1"),
        ({"arrivals": [([0.5], [0])], "gap": True}, "not for arrivals"),
        ({"forecast": "two-class"}, "may differ only in"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        rm_gym.evaluate(**options)


def test_validation_has_the_episodes_of_that_split():
    result = evaluate("two-class", ["fcfs"], 1, split="validation")
    env = rm_gym.NetworkRMEnv("two-class", split="validation")
    env.reset(seed=0)
    while not (step := env.step(1))[2]:
        pass
    assert (
        step[4]["revenue"]
        == result.revenue["fcfs"]
        != evaluate("two-class", ["fcfs"], 1).revenue["fcfs"]
    )
    assert "validation episode" in repr(result)


def test_a_note_gives_what_the_causes_add_to_the_integer_regret():
    result = evaluate(rm_gym.Problem([10, 7], [8, 10], [23], [[5, 4]]), ["bayes"], 20, integer=True)
    excess = sum(result.causes()["bayes"]) - result.regret["bayes"].mean()
    assert f"is {excess:.4g} an episode below" in result.notes[0]
    assert not evaluate("two-class", ["bayes"], 5, integer=True).notes


def test_a_torch_sequential_is_one_policy_and_not_a_list_of_layers():
    from torch import nn

    network = nn.Sequential(nn.Linear(4, 3), nn.ReLU(), nn.Linear(3, 2))
    assert list(rm_gym.evaluate("two-class", network, 2).revenue) == ["Sequential"]
