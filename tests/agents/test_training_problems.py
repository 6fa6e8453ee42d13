import numpy as np
import pytest
from helpers import TINY_RUN, one_leg

import rm_gym
from rm_gym.env import engine
from rm_gym.problems.pools import pool_of

pytestmark = pytest.mark.usefixtures("quick_training")


@pytest.mark.parametrize("recorded", [False, True])
def test_training_never_meets_an_episode_of_the_final_comparison(recorded, tmp_path, monkeypatch):
    met, load = set(), engine.load_episodes

    def spy(*arguments):
        met.update(arguments[-1].times[arguments[-1].starts[:-1]])
        load(*arguments)

    monkeypatch.setattr(engine, "load_episodes", spy)
    log = rm_gym.sample_arrivals("two-class", 10) if recorded else None
    run = rm_gym.train(out=tmp_path, arrivals=log, **TINY_RUN)
    if recorded:
        assert met == {times[0] for times, _ in log[:6]}
        assert (
            run.result.hindsight.tolist()
            == rm_gym.evaluate("two-class", "lp", arrivals=log[8:]).hindsight.tolist()
        )
    else:
        assert len(met) > 16
        assert not met & {times[0] for times, _ in rm_gym.sample_arrivals("two-class", 5000)}


def legs(rng):
    return one_leg([100, rng.uniform(20, 80)], [10, 20], int(rng.integers(8, 20)))


def test_a_users_family_has_separate_draws_for_training_validation_and_the_test():
    splits = [pool_of(legs, 1, None, split) for split in ("train", "validation", "evaluation")]
    fares = [member.problem.prices[1] for pool in splits for member in pool.members()]
    assert len(set(fares)) == len(fares) == sum(map(len, splits))


def test_a_run_on_a_users_family_is_tested_on_unmet_problems_and_resumes_only_on_it(tmp_path):
    short = {"algorithm": "fast-ppo", "steps": 1000, "num_envs": 16}
    training = rm_gym.train(legs, tmp_path, **short)
    unmet = [member.problem for member in pool_of(legs, 1, None, "evaluation").members()]
    assert [result.problem for result in training.results] == unmet[:8]
    assert "legs 8" in repr(training)

    def dearer(rng):
        return legs(rng).replace(prices=[200, 50])

    dearer.__name__ = "legs"
    with pytest.raises(rm_gym.InputError, match="different problem"):
        rm_gym.train(dearer, tmp_path, resume=True)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (lambda rng: "hotel", "return a Problem"),
        (lambda: None, "NumPy generator"),
        (lambda rng: legs(np.random.default_rng()), "only from the generator"),
    ],
)
def test_a_faulty_family_is_refused(family, message, tmp_path):
    with pytest.raises(rm_gym.InputError, match=message):
        rm_gym.train(family, tmp_path, algorithm="fast-ppo")


def test_after_a_list_the_table_and_the_files_cover_every_problem(tmp_path):
    names = ["two-class", "servers"]
    training = rm_gym.train(names, tmp_path, algorithm="fast-ppo", steps=1000, num_envs=16)
    saved = [rm_gym.Result.load(tmp_path / name) for name in ("result.json", "result-2.json")]
    assert [result.problem.name for result in saved] == names
    assert all(name in repr(training) for name in names)
