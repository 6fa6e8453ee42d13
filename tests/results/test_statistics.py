import numpy as np
import pytest
from helpers import small_problem
from scipy import stats

import rm_gym
from rm_gym.results.statistics import estimate, growth_exponent
from rm_gym.studies.scores import Task, regret_ratio, resampled_logs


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


def test_the_growth_exponent_is_the_slope_and_its_interval_covers_it():
    scales, rng, covered = np.array([1.0, 4, 16]), np.random.default_rng(0), 0
    for _ in range(400):
        shared = rng.gamma(4, size=100)
        regrets = [k**0.5 * (shared + rng.gamma(2, size=100)) for k in scales]
        low, high = growth_exponent(scales, regrets).interval
        covered += low < 0.5 < high
    assert 0.92 < covered / 400 < 0.98


def test_intervals_allow_for_neighbours_being_alike():
    rng, series = np.random.default_rng(0), np.zeros((52, 400))
    for week in range(52):
        series[week] = (0.7 * series[week - 1] if week else 0) + rng.normal(size=400)
    covered = {
        serial: np.mean(
            [abs((one := estimate(values, serial)).mean) < one.halfwidth for values in series.T]
        )
        for serial in (False, True)
    }
    assert covered[False] < 0.7 < 0.9 < covered[True]


@pytest.mark.parametrize("run_spread", [0, 3, 30])
def test_intervals_over_five_runs_cover_the_true_mean(run_spread):
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        table = (
            200
            + run_spread * rng.normal(size=(5, 1))
            + 40 * rng.normal(size=100)
            + 20 * rng.normal(size=(5, 100))
        )
        low, high = estimate(table.mean(axis=0), runs=[table.mean(axis=1)]).interval
        task = Task(
            "own",
            "one",
            {"mine": table.mean(axis=0), "t2": np.full(100, 400.0)},
            None,
            {},
            {"mine": table.mean(axis=1)},
        )
        score = (
            regret_ratio([(task, resampled_logs([task])[0])], "mine", "t2")
            if len(covered) < 100
            else None
        )
        covered.append([low < 200 < high, score.low < 0.5 < score.high if score else np.nan])
    assert (np.nanmean(covered, axis=0) >= 0.9).all()
