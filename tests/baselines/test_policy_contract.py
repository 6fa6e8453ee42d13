"""What every policy in the table of names must do, under every demand model."""

import gymnasium
import numpy as np
import pytest
from helpers import DEMANDS, ENV, booking_problem, decisions, play, small_problem

import rm_gym
from rm_gym import Cancellations, InputError, Problem, Uncertain
from rm_gym.baselines.table import BASELINES
from rm_gym.policies.options import options_of

POLICIES = [
    *BASELINES,
    *(f"{name},resolves=2" for name in BASELINES if "resolves" in options_of(name)),
    "t2,admission=counter",
    "bid-price,ties=reject",
]


def problem_for(policy, demand):
    problem = small_problem(demand, seed=1)
    if policy != "ppo":
        return problem
    # The shipped agent needs the shape that it was trained on.
    paper, repeat = rm_gym.load_problem("reiman-wang").scaled(0.1), np.arange(11) % 5
    model = problem.demand
    if demand == "gamma":
        model = rm_gym.Renewal(model.cv[repeat])
    elif demand == "time-varying":
        model = rm_gym.TimeVarying(model.profile[:, repeat])
    elif demand == "periods":
        return paper.replace(rates=None, demand=rm_gym.Periods(model.probabilities[:, repeat] / 3))
    return paper.replace(demand=model)


@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.parametrize("policy", POLICIES)
def test_the_contract(policy, demand):
    problem = problem_for(policy, demand)
    if policy == "exact-dp" and demand in ("gamma", "lognormal", "own"):
        with pytest.raises(InputError, match="needs Poisson, time-varying or per-period"):
            rm_gym.evaluate(problem, [policy], 1)
        return
    result = rm_gym.evaluate(problem, [policy], 64, seed=5)
    assert (result.revenue[policy] <= result.hindsight + 1e-9).all()

    env = gymnasium.make(ENV, problem=problem)
    agent = rm_gym.as_agent(policy, env)
    for episode, (_, classes) in enumerate(rm_gym.sample_arrivals(problem, 8, seed=5)):
        _, rewards, infos = zip(*play(agent, env, 5 if episode == 0 else None), strict=True)
        assert sum(rewards) == infos[-1]["revenue"] == result.revenue[policy][episode]
        assert infos[-1]["hindsight"] == result.hindsight[episode]
        used = problem.usage[:, classes[np.array(rewards) > 0]].sum(axis=1)
        assert (used <= problem.capacities).all()
        np.testing.assert_allclose(infos[-1]["remaining"], problem.capacities - used)

    (times, classes), (other_times, other_classes) = rm_gym.sample_arrivals(problem, 2, seed=6)
    past, future = times <= 0.6, other_times > 0.6
    spliced = (
        np.append(times[past], other_times[future]),
        np.append(classes[past], other_classes[future]),
    )
    first, second = decisions(policy, problem, times, classes), decisions(policy, problem, *spliced)
    assert first[: past.sum()] == second[: past.sum()]


@pytest.mark.parametrize("policy", [name for name in BASELINES if name not in ("exact-dp", "ppo")])
def test_the_contract_on_real_bookings(policy):
    problem = booking_problem(seed=1)
    result = rm_gym.evaluate(problem, [policy], 64, seed=5)
    assert (result.revenue[policy] <= result.hindsight + 1e-9).all()
    assert result.index[policy].mean() > 0.4
    # The harness and an agent compile each rule separately, so a few stand for all.
    if policy in ("fcfs", "t2", "adaptive", "general"):
        env = gymnasium.make(ENV, problem=problem)
        agent = rm_gym.as_agent(policy, env)
        revenue = [play(agent, env, None if i else 5)[-1][2]["revenue"] for i in range(8)]
        assert revenue == result.revenue[policy][:8].tolist()


EDGES = {
    "no demand": Problem([5, 3], [0, 0], [2], [[1, 1]]),
    "no capacity": Problem([5, 3], [2, 2], [0, 3], [[1, 0], [1, 1]]),
    "everyone cancels": Problem(
        [5, 0], [2, 2], [2], [[1, 1]], price_cv=1, cancellations=Cancellations(no_show=1, fee=0.5)
    ),
    "no demand, with bookings": Problem(
        [5], [0], [0], [[1]], demand=Uncertain(1), cancellations=Cancellations(1)
    ),
    "no prices": Problem([0, 0], [2, 2], [2], [[1, 1]]),
    "nothing used": Problem([5], [3], [2], [[0]]),
    "a free class and an idle resource": Problem([5, 3], [4, 4], [2, 9], [[1, 0], [0, 0]]),
    "a class that never fits": Problem([50, 3], [2, 2], [2], [[3, 1]]),
}


@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_play_with_every_policy(edge):
    unfit = ("ppo", "exact-dp" if EDGES[edge].cancellations else "")
    result = rm_gym.evaluate(EDGES[edge], [name for name in POLICIES if name not in unfit], 30)
    for name, index in result.index.items():
        assert ((index >= 0) & (index <= 1)).all(), name
    assert "nan" not in repr(result)


def test_the_papers_network_gives_the_reference_figures():
    reference = {
        "fcfs": 90.21, "lp": 94.18, "probabilistic": 95.5, "thinning": 96.23, "fp": 96.4,
        "t2": 96.60, "t2,admission=counter": 96.71, "oa": 98.61, "relaxed-t2": 98.79,
        "frequent": 98.80, "bayes": 99.05,
    }  # fmt: skip
    result = rm_gym.evaluate("reiman-wang", [*reference, "decomposition", "ppo"], 20_000)
    for name, index in reference.items():
        assert 100 * result.index[name].mean() == pytest.approx(index, abs=0.15), name
    assert result.resolves["oa"].mean() == pytest.approx(8.9, abs=0.3)
    assert result.resolves["relaxed-t2"].mean() == pytest.approx(114, abs=2)
    assert result.regret["decomposition"].mean() < 145
    assert result.regret["ppo"].mean() <= 150


def test_the_regret_of_bayes_does_not_grow():
    study = rm_gym.scaling("reiman-wang", ["bayes"], [1, 8, 64], 400)
    assert all(regret.mean < 280 for regret in study.regret("bayes"))
