"""Own prices, cancellations and uncertain volume together, against plain Python and HiGHS."""

import json
import pickle
import warnings

import gymnasium
import numpy as np
import pandas as pd
import pytest
from helpers import CROSSINGS, ENV, MIXES, NEVER, booking_problem, one_leg, play
from scipy.optimize import linprog

import rm_gym
from rm_gym import Cancellations
from rm_gym.files.request_log import write_log


def best_value(problem, classes, values):
    if not len(classes):
        return 0.0
    return -linprog(-values, problem.usage[:, classes], problem.capacities, bounds=(0, 1)).fun


def plain_simulation(problem, episode, actions):
    """The reward of each step, and the hindsight optimum."""
    terms = problem.cancellations or Cancellations(overbooking=0)
    fee, penalty = (np.full(5, part)[episode.classes] for part in (terms.fee, terms.penalty))
    prices, cancelled, usage = episode.prices, episode.cancelled, problem.usage[:, episode.classes]
    on_hand, rewards = np.zeros(len(prices), bool), []
    for number, following in enumerate([*episode.times[1:], 2]):
        room = (1 + terms.overbooking) * problem.capacities - usage @ on_hand
        on_hand[number] = sold = actions[number] and (usage[:, number] <= room + 1e-9).all()
        gone = on_hand & (np.where(cancelled == 1, 2, cancelled) <= following)  # No-shows are last.
        rewards.append(sold * prices[number] - (prices * (1 - fee))[gone].sum())
        on_hand &= ~gone
    at_stake = (prices * (1 + penalty))[on_hand]
    rewards[-1] -= at_stake.sum() - best_value(problem, episode.classes[on_hand], at_stake)
    stays = np.isnan(cancelled)
    return rewards, best_value(problem, episode.classes[stays], prices[stays]) + (prices * fee)[
        ~stays
    ].sum()


class Coin:
    def reset(self, problem, rng):
        self.rng = rng

    def accept(self, time, customer_class, remaining):
        return self.rng.random() < 0.8


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("demand", "mix"), CROSSINGS, ids=str)
def test_the_env_and_the_harness_match_a_plain_simulation(demand, mix, seed):
    problem = booking_problem(mix, seed, demand)
    result = rm_gym.evaluate(problem, [Coin], 6, seed)
    envs = [gymnasium.make(ENV, problem=problem, reward=kind) for kind in ("revenue", "regret")]
    agents = [rm_gym.as_agent(Coin, env) for env in envs]
    for number, episode in enumerate(rm_gym.sample_arrivals(problem, 6, seed)):
        by_revenue, by_regret = (
            play(*pair, None if number else seed) for pair in zip(agents, envs, strict=True)
        )
        actions, rewards, infos = zip(*by_revenue, strict=True)
        expected, hindsight = plain_simulation(problem, episode, actions)
        assert rewards == pytest.approx(expected, abs=1e-7)
        assert infos[-1]["hindsight"] == result.hindsight[number] == pytest.approx(hindsight)
        assert infos[-1]["revenue"] == result.revenue["Coin"][number] == pytest.approx(sum(rewards))
        assert infos[-1]["regret"] >= -1e-9
        assert sum(reward for _, reward, _ in by_regret) == pytest.approx(-infos[-1]["regret"])
        for key in ("cancellations", "turned_away", "empty"):
            assert infos[-1][key] == getattr(result, key)["Coin"][number]
    assert sum(result.causes()["Coin"]) == pytest.approx(result.regret["Coin"].mean())
    assert min(result.causes()["Coin"]) >= -1e-9


def test_an_episode_worked_by_hand():
    terms = Cancellations(no_show=0.5, fee=0.1, penalty=0.5, overbooking=2)
    problem = one_leg([100], [4], 1, price_cv=0.2, cancellations=terms)
    episode = {
        "time": [0.1, 0.3, 0.4, 0.5, 0.6],
        "class": [0] * 5,
        "price": [120, 80, 100, 50, 900],
        "cancelled": [0.3, NEVER, NEVER, 1, 0.9],
    }
    env = gymnasium.make(ENV, problem=problem, arrivals=[episode], render_mode="ansi")
    env.reset()
    steps = [env.step(1) for _ in range(4)]
    # The first cancels as the second comes. The fifth does not fit, and the second is turned away.
    assert "price 900 (does not fit)" in env.render()
    assert "overbooked by 2" in env.render()
    assert steps[-1][0].tolist() == pytest.approx([-2, 0.4, 1, 9, 1.5, 0.75**0.5, 0.5])
    steps.append(env.step(1))
    assert [step[1] for step in steps] == [120 - 108, 80, 100, 50, -45 - 120]
    assert [step[4]["remaining"][0] for step in steps] == [1, 0, -1, -2, -1]
    last = steps[-1][4]
    assert [last[key] for key in ("hindsight", "cancellations", "turned_away", "empty")] == [
        207,
        2,
        1,
        0,
    ]
    result = rm_gym.evaluate(
        problem, [lambda seen: seen[:, 1] > 0], arrivals=[pd.DataFrame(episode)]
    )
    assert result.causes()["<lambda>"] == pytest.approx((0, 0, 0, 40, 90))


@pytest.mark.parametrize("kind", ["flat", "features", "dict", "portable"])
def test_nothing_unseen_changes_an_observation_or_a_decision(kind):
    problem, rng = booking_problem().scaled(2), np.random.default_rng(0)
    episode = rm_gym.sample_arrivals(problem, 1)[0]

    def history(columns):
        env = gymnasium.make(ENV, problem=problem, observation=kind, arrivals=[columns])
        agent, (observation, info), seen = rm_gym.as_agent("adaptive", env), env.reset(seed=0), []
        while info["time"] <= 0.6:
            assert observation in env.observation_space
            seen.append((observation, info, agent.act(observation, info)))
            observation, *_, info = env.step(seen[-1][2])
        return seen

    columns = {
        "time": episode.times,
        "class": episode.classes,
        "price": episode.prices,
        "cancelled": episode.cancelled,
    }
    before, later = history(columns), episode.times > 0.6
    rejected = np.append([not action for *_, action in before], later[later])
    unknown = rejected | ~(episode.cancelled <= 0.6)
    fates = rng.uniform(np.where(rejected, episode.times, 0.61), 1)
    columns |= {
        "class": np.where(later, 0, episode.classes),
        "price": np.where(later, 1, episode.prices),
        "cancelled": np.where(unknown, fates, episode.cancelled),
    }
    assert rejected[~later].any()
    np.testing.assert_equal(history(columns), before)


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_problems_logs_and_results_survive_saving(mix, tmp_path):
    problem = booking_problem(mix)
    for name in ("p.toml", "p.json"):
        rm_gym.save_problem(problem, tmp_path / name)
        assert (
            rm_gym.load_problem(tmp_path / name) == problem == pickle.loads(pickle.dumps(problem))
        )
    assert json.loads((tmp_path / "p.json").read_text())["format"] == 2
    result = rm_gym.evaluate(problem, ["t2"], 4, workers=2)
    write_log(tmp_path / "log.csv", problem, dict(enumerate(rm_gym.sample_arrivals(problem, 4))))
    with warnings.catch_warnings(action="ignore"):  # It names the columns that the mix ignores.
        replayed = rm_gym.evaluate(problem, ["t2"], arrivals=tmp_path / "log.csv")
    result.save(tmp_path / "result.json")
    for other in (replayed, rm_gym.Result.load(tmp_path / "result.json")):
        assert other.to_dataframe().equals(result.to_dataframe())
        assert other.causes() == result.causes()
