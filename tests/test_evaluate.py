import csv
import json

import gymnasium
import numpy as np
import pytest
from helpers import DEMANDS, ENV, EXAMPLES, one_leg, play, small_problem
from scipy import stats

import rm_gym
from rm_gym import BatchPolicy, InputError, PolicyError, Result
from rm_gym.results.statistics import growth_exponent


class Coin:
    def reset(self, problem, rng):
        self.rng = rng

    def accept(self, time, customer_class, remaining):
        remaining[:] = 1e9  # It must not matter.
        return self.rng.random() < 0.5


def test_statistics_agree_with_scipy():
    result = rm_gym.evaluate(small_problem(), ["t2", "oa"], 40)
    ours, theirs = result.compare("oa", "t2"), stats.ttest_rel(*reversed(result.revenue.values()))
    assert ours.p_value == pytest.approx(theirs.pvalue)
    assert ours.interval == pytest.approx(tuple(theirs.confidence_interval()))
    t2, oa = result.summary()["policies"]
    assert oa["difference"] == ours.difference
    assert t2["regret_se"] == pytest.approx(stats.sem(result.hindsight - result.revenue["t2"]))
    assert t2["index"] == pytest.approx((result.revenue["t2"] / result.hindsight).mean())
    assert result.compare("t2", "t2").p_value == 1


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


def test_a_batch_function_decides_for_all_episodes_at_once():
    sizes = []

    def accept_all(observations):
        sizes.append(len(observations))
        return np.ones(len(observations), int)

    result = rm_gym.evaluate("reiman-wang", [accept_all, "fcfs"], 200)
    np.testing.assert_array_equal(result.revenue["accept_all"], result.revenue["fcfs"])
    assert sizes[0] == 200
    assert len(sizes) < 400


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


def test_the_gap_is_to_the_tightest_bound():
    problem = small_problem("periods")
    summary = rm_gym.evaluate(problem, ["lp"], 500, exact=True).summary()
    optimum, policy = rm_gym.bounds(problem, exact=True).exact, summary["policies"][0]
    assert summary["tightest_bound"] == {"name": "exact", "value": optimum}
    assert policy["gap"] == pytest.approx(optimum - policy["revenue"])
    renewal = rm_gym.evaluate(small_problem("gamma"), ["lp"], 500, gap=True)
    assert renewal.summary()["tightest_bound"]["name"] == "hindsight"
    assert "No Lagrangian bound" in repr(renewal)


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


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "Upgrade rm-gym"),
        ({"kind": 1}, "not a saved result"),
        ({"hindsight": [1]}, "damaged"),
    ],
)
def test_a_bad_result_file_is_refused(change, message, tmp_path):
    path = tmp_path / "result.json"
    rm_gym.evaluate("two-class", ["lp"], 3).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        Result.load(path)


def test_the_csv_export_has_every_episode_and_no_formula(tmp_path):
    result = rm_gym.evaluate("two-class", {"=1+1": "t2"}, 4)
    result.to_csv(tmp_path / "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["regret"]) for row in rows] == result.regret["=1+1"].tolist()
    assert rows[0]["policy"] == "'=1+1"


def test_the_growth_exponent_is_the_slope_and_its_interval_covers_it():
    scales, rng, covered = np.array([1.0, 4, 16]), np.random.default_rng(0), 0
    for _ in range(400):
        shared = rng.gamma(4, size=100)
        regrets = [k**0.5 * (shared + rng.gamma(2, size=100)) for k in scales]
        low, high = growth_exponent(scales, regrets).interval
        covered += low < 0.5 < high
    assert 0.92 < covered / 400 < 0.98


def test_a_scaling_study_is_evaluate_at_each_scale():
    study = rm_gym.scaling("reiman-wang", ["lp"], [16, 1, 4], 300, seed=1)
    regret = rm_gym.evaluate("reiman-wang", ["lp"], 300, seed=1, scale=4).regret["lp"].mean()
    summary = study.summary()["policies"][0]
    assert [
        summary[key][1] for key in ("regret", "regret_over_k", "regret_over_sqrt_k")
    ] == pytest.approx([regret, regret / 4, regret / 2])
    assert summary["exponent"] == pytest.approx(0.5, abs=0.05)
