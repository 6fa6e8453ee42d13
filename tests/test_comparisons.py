"""`Runs`, splits, and benchmarks of one's own."""

import numpy as np
import pytest
from helpers import EXAMPLES, FIXTURES

import rm_gym
from rm_gym import InputError, Runs, evaluate
from rm_gym.results.statistics import estimate
from rm_gym.studies.scores import Task, regret_ratio, resampled_logs

RUNS = ["lp", "oa", "bayes"]


def test_runs_give_their_mean_with_an_interval_over_both(tmp_path):
    apart, result = (
        evaluate("two-class", RUNS, 200),
        evaluate("two-class", {"mine": Runs(RUNS), "t2": "t2"}, 200),
    )
    table = np.array(list(apart.regret.values()))
    np.testing.assert_allclose(result.regret["mine"], table.mean(axis=0))
    se = np.sqrt(table.mean(axis=0).var(ddof=1) / 200 + table.mean(axis=1).var(ddof=1) / 3)
    assert result.summary()["policies"][0]["regret_se"] == pytest.approx(se)
    assert result.compare("mine", "t2").se > table.mean(axis=1).std(ddof=1) / 3**0.5
    assert sum(result.causes()["mine"]) == pytest.approx(table.mean())
    result.save(tmp_path / "result.json")
    assert rm_gym.Result.load(tmp_path / "result.json").summary() == result.summary()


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


def test_a_pattern_of_folders_is_runs(tmp_path, cli):
    for seed in (1, 2):
        rm_gym.TrainedAgent.load(FIXTURES / "format-1" / "agent").save(tmp_path / f"ppo-{seed}")
    assert "mean of 2 runs" in " ".join(
        cli("evaluate", "two-class", "-p", tmp_path / "ppo-*", "--episodes", 9).out.split()
    )
    assert "No folder matches" in cli("evaluate", "-p", tmp_path / "dqn-*").err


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


def test_a_suite_of_ones_own_with_ones_own_rivals(tmp_path, cli):
    problems = ["two-class", EXAMPLES / "two-legs.csv", "servers"]
    policies = {"mine": Runs(["lp", "oa"]), "rule": f"{EXAMPLES}/patient.py:patient"}
    result = rm_gym.benchmark(
        policies, {"mine": problems}, rivals=["bayes"], floors=False, episodes=50
    )
    assert "not the standard benchmark" in result.notes[0]
    assert result.policies == ["mine", "rule", "t2", "bayes"]
    assert result.compare("rule", "bayes") == (1, 1, 1, 2)
    means = result.to_dataframe().groupby(["policy", "problem"]).regret.mean()
    assert result.score("mine").value == pytest.approx(
        (means["mine"] / means["t2"]).prod() ** (1 / 3)
    )
    result.save(tmp_path / "own.json")
    assert rm_gym.Benchmark.load(tmp_path / "own.json").summary() == result.summary()
    assert cli("report", tmp_path / "own.json", "--out", tmp_path / "page.html").code == 0
    with pytest.raises(InputError, match="cannot name a suite"):
        rm_gym.benchmark([], {"classic-v1": problems})


@pytest.mark.parametrize("argument", ["problem", "p", "x"])
def test_a_function_in_a_file_is_given_what_it_takes(argument, tmp_path):
    body = "x[:, 0] >= 0" if argument == "x" else f"'fcfs' if {argument}.name else None"
    (tmp_path / "mine.py").write_text(f"def choose({argument}): return {body}")
    policies = {"mine": f"{tmp_path}/mine.py:choose"}
    result = rm_gym.benchmark(
        policies, {"own": ["two-class"]}, rivals=["fcfs"], floors=False, episodes=5
    )
    assert result.compare("mine", "fcfs").value == 1
