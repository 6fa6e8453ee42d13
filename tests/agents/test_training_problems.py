import pytest
from helpers import TINY_RUN

import rm_gym
from rm_gym.env import engine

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
