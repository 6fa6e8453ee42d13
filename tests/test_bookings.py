"""Own prices, cancellations and uncertain volume, against plain Python, HiGHS and closed forms."""

import json
import math
import pickle
import warnings

import gymnasium
import numpy as np
import pandas as pd
import pytest
from helpers import CROSSINGS, ENV, MIXES, booking_problem, decisions, one_leg, play
from scipy import stats
from scipy.optimize import linprog

import rm_gym
from rm_gym import Cancellations, InputError, Uncertain
from rm_gym.files.request_log import write_log
from rm_gym.valuation.net_demand import assess_volume, new_net_demand

NEVER = math.nan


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


@pytest.mark.parametrize(("demand", "mix"), CROSSINGS, ids=str)
def test_the_fluid_bound_is_above_hindsight_and_meets_it_where_nothing_binds(demand, mix):
    problem = booking_problem(mix, 1, demand)
    for is_loose, one in enumerate([problem, problem.replace(capacities=[999, 999])]):
        found = rm_gym.evaluate(one, ["fcfs"], 3000)
        excess = found.estimate(found.hindsight - found.fluid_bound)
        assert (abs(excess.mean) if is_loose else excess.mean) < 4 * excess.se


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


def test_a_policy_gets_the_price_and_the_bookings_if_it_names_them():
    seen = []

    class Curious:
        def accept(self, time, customer_class, remaining, *, booked, price):
            seen.append((price, booked.tolist()))
            return True

    episode = {
        "time": [0.1, 0.2, 0.4],
        "class": ["1"] * 3,
        "price": [5, 6, 7],
        "cancelled": [0.3, None, None],
    }
    for features in ({"price_cv": 1, "cancellations": Cancellations()}, {}):
        rm_gym.evaluate(one_leg([9], [1], 5, **features), [Curious], arrivals=[episode])
    assert seen == [(5, [0]), (6, [1]), (7, [1]), (9, [0]), (9, [1]), (9, [2])]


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


def test_sampled_prices_and_cancellations_follow_their_laws():
    terms = Cancellations(hazard=[[0.5], [2.0]], breaks=[0.5], no_show=0.2)
    plain = one_leg([80], [30_000], 1)
    episode = rm_gym.sample_arrivals(plain.replace(price_cv=0.4, cancellations=terms), 1)[0]
    np.testing.assert_array_equal(episode.times, rm_gym.sample_arrivals(plain, 1)[0].times)
    spread = math.log(1.16) ** 0.5
    assert (
        stats.kstest(episode.prices, stats.lognorm(spread, scale=80 / 1.16**0.5).cdf).pvalue > 1e-3
    )

    def hazard_until(time):
        return np.interp(time, [0, 0.5, 1], [0, 0.25, 1.25])

    lasts = np.exp(hazard_until(episode.times) - 1.25)
    for happened, chance in (
        (np.isnan(episode.cancelled), 0.8 * lasts),
        (episode.cancelled == 1, 0.2 * lasts),
    ):
        assert happened.mean() == pytest.approx(chance.mean(), abs=0.01)
    early = episode.cancelled < 1
    met = hazard_until(episode.cancelled[early]) - hazard_until(episode.times[early])
    assert stats.kstest(-np.expm1(-met) / (1 - lasts[early]), "uniform").pvalue > 1e-3


def test_uncertain_volumes_have_their_moments():
    demand = Uncertain(0.3, [0, 0.5], rm_gym.TimeVarying([[3, 0], [1, 1]]))
    episodes = rm_gym.sample_arrivals(one_leg([1, 1], [40, 20], 1, demand=demand), 20_000)
    counts = np.array([np.bincount(classes, minlength=2) for _, classes in episodes])
    np.testing.assert_allclose(counts.mean(axis=0), [40, 20], rtol=0.02)
    expected = [[40 + 1600 * 0.09, 800 * 0.09], [800 * 0.09, 20 + 400 * (1.09 * 1.25 - 1)]]
    np.testing.assert_allclose(np.cov(counts.T), expected, rtol=0.07)
    assert np.mean([(times < 0.5).sum() for times, _ in episodes]) == pytest.approx(30, rel=0.02)


def test_the_best_overbooking_limit_is_the_binomial_one():
    problem = one_leg([100], [80], 20, cancellations=Cancellations(no_show=0.2, penalty=1.5))
    limits = range(22, 28)
    policies = {str(n): lambda seen, n=n: 20 * (1 - seen[:, 0]) < n - 0.5 for n in limits}
    revenues = rm_gym.evaluate(problem, policies, 4000).revenue.values()
    shows = np.arange(30)
    worth = 100 * np.minimum(shows, 20) - 150 * np.maximum(shows - 20, 0)
    expected = [stats.binom(n, 0.8).pmf(shows) @ worth for n in limits]
    assert np.argmax([revenue.mean() for revenue in revenues]) == np.argmax(expected)
    for revenue, value in zip(revenues, expected, strict=True):
        assert revenue.mean() == pytest.approx(value, abs=4 * stats.sem(revenue))


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_the_fluid_value_bounds_hindsight_and_meets_it_at_a_large_scale(mix):
    problem = booking_problem(mix).scaled(100)
    bounds = rm_gym.bounds(problem, episodes=200)
    assert bounds.hindsight.interval[0] <= bounds.fluid
    assert "volume" in mix or bounds.fluid < 1.01 * bounds.hindsight.mean
    assert bounds.lagrangian is None
    with pytest.raises(InputError, match="The exact optimum needs"):
        rm_gym.evaluate(problem, ["exact-dp"], 1)


def test_rules_plan_on_net_capacity_and_take_the_dearest_requests():
    times, marks = np.linspace(0.9, 0.99, 8), {"cancelled": [NEVER] * 8}
    flight = one_leg([10], [1], 2, cancellations=Cancellations(no_show=0.5))
    # Each booking is expected to use half a seat, with a standard deviation of 0.5 * sqrt(n).
    sold = [
        sum(decisions(name, flight, times, [0] * 8, **marks))
        for name in ("fcfs", "bayes", "bayes,safety=1")
    ]
    assert sold == [2, 4, 2]
    priced = one_leg([100], [40], 10, price_cv=0.3)  # The dearest quarter pays over 117.
    for name in ("t2", "oa", "lp", "bayes", "decomposition"):
        assert decisions(name, priced, [0, 0, 0], [0] * 3, price=[105, 140, 60]) == [0, 1, 0], name


@pytest.mark.parametrize(
    ("cv", "class_cv", "factors"), [(0.5, 0, [1.5, 1.5]), (0, 0.5, [17 / 9, 2 / 3])]
)
def test_the_volume_is_the_gamma_posterior_mean(cv, class_cv, factors):
    net_demand = new_net_demand(one_leg([1, 1], [10, 4], 1, demand=Uncertain(cv, class_cv)))
    assess_volume(net_demand, 0.5, np.array([13.0, 0.0]) - (cv > 0) * np.array([0.5, 0]))
    assert net_demand.factors.tolist() == pytest.approx(factors)


def test_ignoring_a_feature_costs_a_point_of_index():
    for name, change in (("overbooking", "cancellations"), ("busy-hotel", "price_cv")):
        problem = rm_gym.load_problem(name)
        aware, blind = (
            rm_gym.evaluate(problem, ["bayes"], 100, forecast=one).index["bayes"]
            for one in (None, problem.replace(**{change: None}))
        )
        assert aware.mean() > blind.mean() + 0.01
    index = rm_gym.evaluate("uncertain-demand", ["adaptive", "bayes"], 500).index
    assert index["adaptive"].mean() > index["bayes"].mean() + 0.01


def test_the_integer_hindsight_needs_a_problem_without_overbooking():
    problem = booking_problem(seed=2)
    lp, whole = (rm_gym.evaluate(problem, ["fcfs"], 10, integer=flag) for flag in (False, True))
    assert (whole.revenue["fcfs"] <= whole.hindsight + 1e-9).all()
    assert (whole.hindsight <= lp.hindsight).all()
    assert (whole.hindsight < lp.hindsight).any()
    with pytest.raises(InputError, match="drop integer"):
        rm_gym.evaluate("overbooking", integer=True)


def replay(**columns):
    rm_gym.evaluate(
        "busy-hotel", ["fcfs"], arrivals=[{"time": [0.2, 0.5], "class": [0, 0], **columns}]
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: replay(cancelled=[NEVER, 0.4]),
            r"arrivals\[0\] cancelled\[1\] is 0.4.*request at 0.5",
        ),
        (lambda: replay(cancelled=[True, False]), "one time per request"),
        (lambda: replay(price=[1, -3]), r"price\[1\] is -3; use a finite, non-negative"),
        (lambda: replay(price=[1]), "2 times and 1 prices"),
        (
            lambda: Cancellations(no_show=[0.1, 1.2]),
            r"no_show\[1\] is 1.2; use a chance from 0 to 1",
        ),
        (lambda: Cancellations(hazard=[1, 2], breaks=[0.5]), "one row per piece"),
        (
            lambda: one_leg([1], [1], 1, cancellations=Cancellations(fee=[0, 0])),
            "fee covers 2 classes",
        ),
        (lambda: Uncertain(0.1, base=rm_gym.Renewal(1)), r"use Poisson\(\) or TimeVarying"),
        (lambda: rm_gym.evaluate("overbooking", ["t2,safety=nan"]), "safety is nan"),
    ],
)
def test_bad_input_is_named_with_its_place_and_the_fix(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_replay_without_prices_or_cancellations_says_so():
    notes = rm_gym.evaluate("busy-hotel", ["fcfs"], arrivals=[([0.5], [0])]).notes
    assert "without a price" in notes[0]
    assert "never cancel" in notes[1]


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


def test_a_table_holds_the_features_and_a_resource_may_still_be_called_fee(tmp_path):
    (path := tmp_path / "net.csv").write_text(
        "class,rate,price,fee,Price CV,hazard,No-show,overbooking,demand cv\n"
        "a,3,10,1,0.2,0.5,5%,0.3,0.25\nb,4,20,1,0.2,1,5%,,\ncapacity,,,9,,,,,\n"
    )
    problem = rm_gym.load_problem(path)
    assert (problem.resource_names, problem.price_cv, problem.demand) == (
        ("fee",),
        0.2,
        Uncertain(0.25),
    )
    assert problem.cancellations == Cancellations([0.5, 1], 0.05, overbooking=0.3)
    path.write_text(path.read_text().replace("5%,,", "5,,"))
    with pytest.raises(InputError, match="row 3, column 'No-show': '5' is no share"):
        rm_gym.load_problem(path)


def test_the_report_splits_regret_by_cause(tmp_path):
    rm_gym.write_report(rm_gym.evaluate("busy-hotel", ["t2"], 5), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert all(part in page for part in ("missed fees", "capacity left empty", "26 other classes"))
