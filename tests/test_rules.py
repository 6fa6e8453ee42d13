"""Each rule on cases worked by hand, or against a second implementation."""

import itertools

import numpy as np
import pytest
from helpers import decisions, one_leg, small_problem
from scipy import stats

import rm_gym
from rm_gym import InputError, Problem
from rm_gym.baselines.planning.alpha import find_alpha
from rm_gym.baselines.table import BASELINES

# The fluid LP sells all 2 of the high class and 2 of the 4 low; the bid price is 5.
SMALL = one_leg([10, 5], [2, 4], 4)
EARLY = np.linspace(0.001, 0.008, 8)


def resolves(policy, problem, times, classes):
    result = rm_gym.evaluate(problem, [policy], arrivals=[(times, classes)])
    return result.resolves[policy][0], result.first_resolve[policy][0]


def test_lp_sells_up_to_each_allocation():
    assert decisions("lp", SMALL, EARLY[:6], [1, 1, 1, 0, 0, 0]) == [1, 1, 0, 1, 1, 0]
    assert decisions("lp", SMALL.replace(capacities=[3.9]), EARLY[:2], [1, 1]) == [1, 0]


def test_fcfs_sells_until_the_capacity_is_gone():
    assert decisions("fcfs", SMALL, EARLY[:6], [1] * 6) == [1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("policy", ["thinning", "open-loop", "frequent", "t2"])
def test_thinning_accepts_the_planned_share(policy):
    problem = one_leg([10, 5, 1], [20, 40, 10], 30)  # X = 20, 10, 0
    for j, share in enumerate([1, 0.25, 0]):
        result = rm_gym.evaluate(problem, [policy], arrivals=[([0.0], [j])] * 3000)
        assert (result.revenue[policy] > 0).mean() == pytest.approx(share, abs=0.03)


def test_the_counter_accepts_every_other_request_at_a_share_of_one_half():
    assert decisions("t2,admission=counter", SMALL.scaled(9), EARLY[:6], [1] * 6) == [0, 1] * 3


def test_t2_fires_once_when_the_deviation_meets_the_threshold():
    # With no sales, G = 2t and the lowest threshold is 2(1 - t) - 2t. They meet at t = 1/3.
    assert resolves("t2", SMALL, [0.33], [0])[0] == 0
    assert resolves("t2", SMALL, [0.34, 0.9, 0.99], [0, 0, 0]) == (1, 0.34)
    assert resolves("relaxed-t2", SMALL, [0.34, 0.9, 0.99], [0, 0, 0]) == (3, 0.34)
    assert resolves("t2,alpha=2", SMALL, [0.26], [0]) == (1, 0.26)


def test_oa_accepts_a_planned_class_until_the_resource_is_overloaded():
    # After three sales the plan still needs 3.98 of the 1 seat left, more than the 1.99 threshold.
    assert decisions("oa", SMALL, EARLY[:5], [1, 1, 1, 1, 0]) == [1, 1, 1, 0, 1]
    assert resolves("oa", SMALL, EARLY[:4], [1] * 4) == (1, EARLY[3])


def plain_python(policy, problem, times, classes):
    """T² with counters, or OA, straight from their definitions and without shortcuts."""
    resolver, usage, remaining = rm_gym.Resolver(problem), problem.usage, problem.capacities.copy()
    bounds, sold, counters = problem.rates, np.zeros(len(usage.T)), np.zeros(len(usage.T))
    plan, solves, actions = resolver.solve(remaining, bounds).allocation, 0, []
    for time, j in zip(times, classes, strict=True):
        to_come = problem.expected_after(time) / bounds
        deviation = abs(sold - plan * (1 - to_come))
        low, high = to_come * plan - deviation, to_come * (bounds - plan) - deviation
        trigger = deviation[plan == bounds].sum()
        fires = (trigger >= np.append(low[plan > 0], high[plan < bounds])).any()
        if policy == "oa" and ((plan > 0) & (plan < bounds)).any():
            needs = usage * to_come * plan
            fires = (needs.sum(1) - remaining >= np.where(needs > 0, needs, np.inf).min(1)).any()
        if fires and not (policy == "t2" and solves):
            bounds, sold, solves = problem.expected_after(time), 0 * sold, solves + 1
            plan = resolver.solve(remaining, bounds).allocation
        counters[j] += plan[j] / bounds[j]
        accept = plan[j] > 0 if policy == "oa" else counters[j] >= 1 - 1e-9
        counters[j] -= accept
        actions.append(int(accept and (usage[:, j] <= remaining).all()))
        remaining, sold[j] = remaining - actions[-1] * usage[:, j], sold[j] + actions[-1]
    return actions


@pytest.mark.parametrize("policy", ["t2", "relaxed-t2", "oa"])
@pytest.mark.parametrize("varying", [False, True])
def test_triggers_match_a_plain_implementation(policy, varying):
    profile = np.random.default_rng(0).uniform(0.1, 3, (4, 11))
    problem = rm_gym.load_problem("reiman-wang").scaled(6)
    problem = problem.replace(demand=rm_gym.TimeVarying(profile) if varying else None)
    text = policy if policy == "oa" else f"{policy},admission=counter"
    for episode in rm_gym.sample_arrivals(problem, 3):
        assert decisions(text, problem, *episode) == plain_python(policy, problem, *episode)


def test_open_loop_resolves_at_the_first_request_after_its_time():
    # At k = 16, 1 - 0.5 / 16^0.25 = 0.75.
    assert resolves("open-loop", SMALL.scaled(16), [0.74, 0.76, 0.9], [0, 0, 0]) == (1, 0.76)
    assert resolves("open-loop,K0=0.8", SMALL, [0.19, 0.21], [0, 0]) == (1, 0.21)


def test_irt_resolves_on_its_schedule_and_rounds_shares():
    problem = one_leg([10, 5], [32, 32], 40)  # 64^(5/6) = 32 remain at t = 0.5, and 17.96 at 0.719.
    assert resolves("irt", problem, [0.49, 0.51, 0.71, 0.73], [0] * 4) == (2, 0.51)
    # The low class's share of 0.25 is within 64^(-1/4) = 0.35 of 0, and 0.75 of 1.
    assert decisions("irt", problem, EARLY, [1] * 8) == [0] * 8
    assert decisions("irt", problem.replace(capacities=[56]), EARLY, [1] * 8) == [1] * 8


def test_bayes_accepts_while_the_plan_serves_half_of_the_class():
    # At t = 0.5 it plans 3, 2, 1 and then 0 seats for the 2 low requests expected.
    assert decisions("bayes", SMALL, [0.5] * 5, [1, 1, 1, 1, 0]) == [1, 1, 1, 0, 1]
    unexpected = one_leg([10, 5, 7, 4], [2, 4, 0, 0], 4)
    assert decisions("bayes", unexpected, [0, 0], [3, 2]) == [0, 1]


def test_nesting_lets_high_ranks_take_from_low_ones_only():
    assert decisions("nested", SMALL, EARLY[:5], [0] * 5) == [1, 1, 1, 1, 0]
    assert decisions("nested", SMALL, EARLY[:5], [1, 1, 1, 0, 0]) == [1, 1, 0, 1, 1]
    # The middle class fills the two lower nests, which closes the lowest class too.
    three = one_leg([10, 7, 5], [2, 1, 4], 4)
    assert decisions("nested", three, EARLY[:4], [1, 1, 2, 0]) == [1, 1, 0, 1]


def test_bid_prices_their_ties_and_their_resolves():
    problem = one_leg([10, 5, 4], [2, 4, 1], 4)
    assert decisions("bid-price", problem, EARLY[:3], [0, 1, 2]) == [1, 1, 0]
    assert decisions("bid-price,ties=reject", problem, EARLY[:3], [0, 1, 2]) == [1, 0, 0]
    # From t = 0.5 there is room for all that is expected, so the bid price is 0.
    assert decisions("bid-price,resolves=1", problem, [0.4, 0.6], [2, 2]) == [0, 1]


def test_randomized_lp_averages_the_bid_prices_of_sampled_demand():
    # The bid price is 10 when more than 3.5 requests come: 10 * P(Poisson(4) >= 4) = 5.67.
    problem = one_leg([10, 6, 5.3], [4, 0, 0], 3.5)
    assert decisions("randomized-lp,samples=4000", problem, EARLY[:2], [2, 1]) == [0, 1]


def test_emsr_protects_the_dear_class_by_littlewoods_rule():
    # It keeps 16 + 4 * z(1 - 25 / 100) = 18.7 seats, and half the mean at half time.
    problem = one_leg([100, 25], [16, 40], 21)
    assert decisions("emsr", problem, EARLY[:4], [1, 1, 1, 0]) == [1, 1, 0, 1]
    assert sum(decisions("emsr", problem, [0.5] * 14, [1] * 14)) == 11
    # A level of 0.2 seats is nearer to none than to one.
    assert decisions("emsr", one_leg([400, 100], [0.05, 10], 2), EARLY[:2], [1, 1]) == [1, 1]


@pytest.mark.parametrize("policy", ["lp", "nested"])
def test_an_agent_as_a_teacher_goes_by_what_was_sold(policy):
    env = rm_gym.NetworkRMEnv(SMALL, arrivals=[(EARLY[:7], [1] * 7)])
    agent, (observation, info), advice = rm_gym.as_agent(policy, env), env.reset(seed=0), []
    for action in [0, 0, 0, 1, 0, 1, 0]:
        advice.append(agent.act(observation, info))
        observation, *_, info = env.step(action)
    assert advice == [1, 1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("problem", "policy", "note"),
    [
        (small_problem("gamma"), "decomposition", "take the demand as Poisson"),
        (small_problem("own"), "emsr", "variance"),
        (one_leg([2, 1], [1, 1], 1), "irt", "it is thinning"),
        (
            rm_gym.load_problem("reiman-wang").replace(name="mine"),
            "ppo",
            "trained on 'reiman-wang'",
        ),
    ],
)
def test_a_policy_says_what_it_left_out(problem, policy, note):
    assert note in rm_gym.evaluate(problem, [policy], 1).notes[0]


def test_dual_descent_raises_the_bid_price_while_sales_outrun_the_budget():
    # The step is 6 / sqrt(4) = 3 and the budget 0.5, so the bid moves by 1.5: 0, 1.5, 3, 1.5.
    problem = one_leg([10, 2], [2, 2], 2)
    assert decisions("dual-descent", problem, EARLY[:2], [1, 1]) == [1, 1]
    assert decisions("dual-descent,step=2", problem, EARLY[:3], [1, 1, 1]) == [1, 0, 1]


def expected_sales(rate, limits):
    counts = np.arange(60)
    return np.minimum(np.asarray(limits)[..., None], counts) @ stats.poisson(rate).pmf(counts)


def limits_of(policy, problem):
    return BASELINES[policy](problem).rule.limits


@pytest.mark.parametrize("seed", range(5))
def test_probabilistic_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    usage = [[1, 0, 2, 1], [0, 1, 1, 1.5]]
    problem = Problem(rng.uniform(10, 99, 4), rng.uniform(1, 5, 4), [7, 6], usage)

    def value(limits):
        return sum(
            problem.prices[j] * expected_sales(problem.rates[j], limits[j]) for j in range(4)
        )

    grid = np.array(list(itertools.product(range(8), repeat=4))).T
    feasible = grid[:, (problem.usage @ grid <= [[7], [6]]).all(axis=0)]
    chosen = limits_of("probabilistic", problem)
    assert (problem.usage @ chosen <= problem.capacities).all()
    assert value(chosen) == pytest.approx(value(feasible).max())


@pytest.mark.parametrize("seed", range(6))
def test_fp_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    problem = one_leg(rng.uniform(10, 99, 2), rng.uniform(2, 7, 2), 8)
    grid = np.linspace(0, 8, 1601)
    first, second = (expected_sales(rate, grid) for rate in problem.rates)
    feasible = (grid[:, None] + second <= 8) & (first[:, None] + grid <= 8)
    value = np.where(feasible, problem.prices[0] * first[:, None] + problem.prices[1] * second, 0)
    best = grid[list(np.unravel_index(value.argmax(), value.shape))]
    np.testing.assert_allclose(limits_of("fp", problem), best, atol=0.52)


def alpha_of(usage):
    resources, classes = np.shape(usage)
    return find_alpha(Problem(np.ones(classes), np.ones(classes), np.ones(resources), usage))


def test_alpha_is_exact_where_it_can_be_enumerated_or_recognised():
    odd_superdiagonals = np.eye(7) + sum(np.eye(7, k=k) for k in (1, 3, 5))
    assert alpha_of(odd_superdiagonals) == (8, "")
    assert alpha_of([[0.25, 1]]) == (4, "")
    assert alpha_of([[2, 1], [1, 1]]) == (2, "")
    assert find_alpha(rm_gym.load_problem("reiman-wang")) == (1, "")
    assert find_alpha(rm_gym.generators.hotel(nights=40)) == (1, "")
    assert find_alpha(rm_gym.generators.hub_and_spoke(spokes=12)) == (1, "")


def test_an_estimated_alpha_is_called_one():
    result = rm_gym.evaluate(rm_gym.generators.random_network(), ["t2"], 1)
    assert "is an estimate" in result.notes[0]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("t3", "Unknown policy 't3'. Did you mean 't2'"),
        ("t2,alfa=1", "Unknown option 'alfa'. Did you mean 'alpha'"),
        ("t2,admission=countr", "Did you mean 'counter'"),
        ("t2,alpha=x", "alpha is 'x'; use a number"),
        ("t2,alpha=nan", "alpha is nan"),
        ("t2,alpha", "write alpha=VALUE"),
        ("t2,lp", "give each policy separately"),
        ("fcfs,alpha=1", "fcfs has no options"),
        ("open-loop,exponent=0.5", "between 0 and 0.5"),
        ("bid-price,resolves=-1", "resolves is -1"),
        ("ppo", "trained on 3 resources and 11 classes"),
        ("missing.py:Policy", "no file missing.py"),
        ("json:lods", "Did you mean 'loads'"),
        (7, "is no policy"),
    ],
)
def test_a_bad_policy_names_the_value_and_the_fix(policy, message):
    with pytest.raises(InputError, match=message):
        rm_gym.evaluate(small_problem(), [policy], 1)
