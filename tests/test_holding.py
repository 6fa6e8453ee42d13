"""Capacity that comes back, against a plain simulator, HiGHS and closed forms."""

import itertools

import numpy as np
import pytest
from helpers import DEMANDS, holding_problem, one_leg, play
from scipy.optimize import linprog

import rm_gym
from rm_gym import Holding, InputError, NetworkRMEnv, Problem, generators
from rm_gym.baselines.holding.exact import long_run_optimum
from rm_gym.baselines.table import BASELINES, HOLDING_BASELINES


class Picky:
    def accept(self, time, customer_class, remaining):
        return (round(time * 64) + customer_class) % 3 > 0


def by_hand(problem, times, classes, prices, durations):
    """Picky's revenue, and the hindsight optimum."""
    ends, rates, sold = times + durations, prices / durations, np.zeros(len(times), bool)
    for at, (time, j) in enumerate(zip(times, classes, strict=True)):
        used = problem.usage[:, [*classes[sold & (ends > time)], j]].sum(axis=1)
        sold[at] = Picky().accept(time, j, None) and (used <= problem.capacities).all()
    best = 0.0
    for start, stop in itertools.pairwise(np.unique(np.minimum([*times, *ends], 1))):
        if (alive := (times <= start) & (ends > start)).any():
            found = linprog(
                -rates[alive], problem.usage[:, classes[alive]], problem.capacities, bounds=(0, 1)
            )
            best -= found.fun * (stop - start)
    return sold @ (rates * (np.minimum(ends, 1) - times)), best


@pytest.mark.parametrize("resources", [1, 2])
@pytest.mark.parametrize("own_prices", [False, True])
def test_money_and_hindsight_agree_with_a_plain_simulator_and_highs(resources, own_prices):
    problem, rng, episodes = holding_problem(resources=resources), np.random.default_rng(1), []
    for _ in range(6):  # On a grid, so that many leave at the very time of a request.
        times, classes = np.sort(rng.integers(0, 17, 25)) / 16, rng.integers(0, 5, 25)
        durations = rng.integers(1, 6, 25) / 16
        prices = problem.prices[classes] * durations / problem.holding.mean[classes]
        episodes.append(
            (times, classes, prices * (rng.uniform(0.5, 2, 25) if own_prices else 1), durations)
        )
    logs = [dict(zip(("time", "class", "price", "duration"), one, strict=True)) for one in episodes]
    result = rm_gym.evaluate(problem, [Picky()], arrivals=logs)
    expected = np.array([by_hand(problem, *one) for one in episodes])
    np.testing.assert_allclose(np.c_[result.revenue["Picky"], result.hindsight], expected, 1e-9)
    assert sum(result.causes()["Picky"]) == pytest.approx(result.regret["Picky"].mean())


def test_a_step_pays_what_accrues_and_capacity_is_back_for_a_request_at_that_time():
    problem = one_leg([10], [3], 1, holding=Holding(0.2, 0))
    log = {"time": [0.1, 0.2, 0.3, 0.9], "class": [0] * 4, "duration": [0.2] * 4}
    env = NetworkRMEnv(problem, arrivals=[log])
    steps = play(rm_gym.as_agent("fcfs", env), env)
    assert [action for action, _, _ in steps] == [1, 0, 1, 1]
    assert [reward for _, reward, _ in steps] == pytest.approx([5, 5, 10, 5])


@pytest.mark.parametrize("demand", [*DEMANDS, "uncertain"])
@pytest.mark.parametrize(("known", "price_cv"), [(False, 0), (True, 0.3)])
def test_every_policy_and_both_envs_play_every_demand_model(demand, known, price_cv):
    problem = holding_problem(demand, known, price_cv=price_cv)
    result = rm_gym.evaluate(
        problem, [one for one in HOLDING_BASELINES if one != "exact-dp"], 40, 3
    )
    assert all((one <= result.hindsight + 1e-9).all() for one in result.revenue.values())
    assert result.index["mean-field"].mean() > 0.5
    env = NetworkRMEnv(problem, observation="features", reward="regret")
    steps = play(rm_gym.as_agent("mean-field", env), env, 3)
    assert steps[-1][2]["revenue"] == result.revenue["mean-field"][0]
    assert sum(reward for _, reward, _ in steps) == pytest.approx(-result.regret["mean-field"][0])
    envs = rm_gym.NetworkRMVectorEnv(2, problem, observation="features")
    envs.reset(seed=3)
    outcomes = [envs.step(np.full(2, action)) for action, _, _ in steps]
    assert all(one[0] in envs.observation_space for one in outcomes)
    assert sum(one[1][0] for one in outcomes) == pytest.approx(result.revenue["mean-field"][0])


@pytest.mark.parametrize("observation", ["features", "dict", "portable-v2"])
def test_a_hidden_duration_changes_nothing_before_the_sale_ends(observation):
    problem = holding_problem(price_cv=0.3)
    (episode,) = rm_gym.sample_arrivals(problem, 1)

    def seen(length):
        durations = np.append(length, episode.durations[1:])
        prices = episode.prices / episode.durations * durations
        log = {
            "time": episode.times,
            "class": episode.classes,
            "price": prices,
            "duration": durations,
        }
        env = NetworkRMEnv(problem, observation=observation, arrivals=[log])
        return [env.reset(), *(env.step(1) for _ in episode.times)]

    before = (episode.times < episode.times[0] + 0.4).sum()
    first, second = seen(0.4), seen(0.7)
    np.testing.assert_equal(first[:before], second[:before])
    assert first[-1][-1]["revenue"] != second[-1][-1]["revenue"]


@pytest.mark.parametrize("cv", [1, 0, 2])
@pytest.mark.parametrize("sizes", [[1], [1, 2, 5]])
def test_blocking_is_that_of_erlang_and_of_kaufman_and_roberts(sizes, cv):
    loads, law = 11 / len(sizes) / np.array(sizes), [1.0]
    for used in range(1, 13):
        law.append(
            sum(a * b * law[used - b] for a, b in zip(loads, sizes, strict=True) if b <= used)
            / used
        )
    problem = Problem(sizes, 4000 * loads, [12], [sizes], holding=Holding(1 / 4000, cv))
    result, expected = (
        rm_gym.evaluate(problem, ["fcfs"], 20),
        np.array([sum(law[13 - b :]) for b in sizes]) / sum(law),
    )
    assert result.blocking["fcfs"] == pytest.approx(expected, abs=0.006)
    assert result.utilisation["fcfs"] == pytest.approx(
        loads * sizes @ (1 - expected) / 12, abs=0.006
    )


def test_the_exact_program_gives_the_known_optima():
    assert long_run_optimum(generators.servers())[1] / 1000 == pytest.approx(2.619808, abs=5e-7)
    problem = one_leg(
        [1, 2, 4], [1.8, 1.6, 1.4], 10, holding=Holding(1 / np.array([0.6, 0.5, 0.4]))
    )
    assert long_run_optimum(problem)[1] == pytest.approx(8.690299, abs=5e-7)


@pytest.mark.parametrize(
    ("problem", "share"),
    [(generators.servers(durations=500), 0.995), (generators.ring(4, 2, durations=500), 0.975)],
)
def test_mean_field_is_near_the_optimum(problem, share):
    revenue = rm_gym.evaluate(problem, ["mean-field", "exact-dp"], 40).revenue
    assert revenue["mean-field"].mean() > share * revenue["exact-dp"].mean()
    assert revenue["exact-dp"].mean() == pytest.approx(long_run_optimum(problem)[1], rel=0.01)


@pytest.mark.parametrize("name", ["servers", "link", "ring", "cluster"])
def test_mean_field_beats_the_static_rules_below_the_fluid_bound(name):
    result = rm_gym.evaluate(name, ["mean-field", "thinning", "fcfs"], 60)
    assert all(result.compare("mean-field", one).interval[0] > 0 for one in ("thinning", "fcfs"))
    assert result.hindsight.mean() < result.fluid_bound


def test_the_static_rules_decide_as_worked_by_hand():
    # The plan holds 2 of the dear class, 1 of the middle one's 2, and none of the cheap one.
    problem = one_leg([1, 5, 9], [20, 20, 20], 3, holding=Holding(0.1))
    log = {"time": np.arange(6) / 100, "class": [0, 1, 1, 2, 2, 2], "duration": [1] * 6}
    policies = ["lp", "oa", "t2,admission=counter", "trunk-reservation,levels=3:2:0"]
    result = rm_gym.evaluate(problem, policies, arrivals=[log])
    sales = [one.sales.tolist() for one in result.breakdown().values()]
    assert sales == [[0, 1, 2], [0, 2, 1], [0, 1, 2], [0, 1, 2]]
    assert any("never fires" in note for note in result.notes)


@pytest.mark.parametrize("policy", sorted(BASELINES.keys() - HOLDING_BASELINES.keys()))
def test_other_policies_name_the_nearest_that_plays(policy):
    with pytest.raises(InputError, match=f"nearest policy .* is ({'|'.join(HOLDING_BASELINES)})"):
        rm_gym.evaluate("servers", [policy], 1)


def test_bad_input_is_refused():
    log = {"time": [0.1], "class": [0]}
    for make, message in [
        (lambda: Holding(-1), "mean is -1"),
        (
            lambda: generators.servers().replace(cancellations=rm_gym.Cancellations()),
            "both holding",
        ),
        (lambda: rm_gym.evaluate("servers", arrivals=[log]), 'no "duration"'),
        (
            lambda: rm_gym.evaluate("servers", arrivals=[log | {"duration": [-1]}]),
            r"duration\[0\] is -1",
        ),
        (lambda: rm_gym.evaluate("servers", arrivals=[log | {"duration": [np.nan]}]), "is nan"),
        (lambda: NetworkRMEnv("servers", observation="portable"), "portable-v2"),
    ]:
        with pytest.raises(InputError, match=message):
            make()


def test_files_results_and_the_report_hold_it(tmp_path, cli):
    problem = holding_problem("time-varying", True, price_cv=0.3)
    for one, number in (
        (problem, 3),
        (problem.replace(holding=None), 2),
        (rm_gym.load_problem("hotel"), 1),
    ):
        rm_gym.save_problem(one, tmp_path / f"{number}.toml")
        assert f"format = {number}" in (tmp_path / f"{number}.toml").read_text()
        assert rm_gym.load_problem(tmp_path / f"{number}.toml") == one
    result = rm_gym.evaluate(problem, ["t2", "mean-field"], 10)
    result.save(tmp_path / "result.json")
    assert rm_gym.Result.load(tmp_path / "result.json").summary() == result.summary()
    assert cli("report", tmp_path / "result.json", "--out", tmp_path / "page.html").code == 0
    assert "Blocking" in (tmp_path / "page.html").read_text()
    assert "2.6198079" in cli("show", "servers", "--exact", "--episodes", 5).out
