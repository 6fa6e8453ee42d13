"""Local workers and a Dask cluster change no result. The tests share one cluster."""

import os
import signal
import threading

import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import EXAMPLES, small_problem

import rm_gym
from rm_gym import InputError, PolicyError, evaluate

# Dask leaves sockets to the garbage collector when a worker is killed.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")

MIXED = {"t2": "t2", "ppo": "ppo", "mine": f"{EXAMPLES / 'cautious.py'}:Cautious"}


def assert_identical(first, second):
    assert first.to_dataframe().equals(second.to_dataframe())
    for name, parts in first.breakdown().items():
        for ours, theirs in zip(parts, second.breakdown()[name], strict=True):
            np.testing.assert_array_equal(ours, theirs)


def failing_policy():
    class Fragile:
        def accept(self, time, customer_class, remaining):
            return 1 / (1 - customer_class) > 0

    arrivals = [([0.5], [episode == 37]) for episode in range(50)]
    return {"problem": "two-class", "policies": {"mine": Fragile()}, "arrivals": arrivals}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("demand", ["poisson", "gamma", "own"])
def test_local_workers_change_nothing(demand):
    results = [rm_gym.evaluate(small_problem(demand), ["t2", "oa"], 400, workers=n) for n in (1, 3)]
    assert_identical(*results)


def test_python_and_learned_policies_run_anywhere(client):
    options = {"policies": MIXED, "episodes": 1100, "scale": 0.05}
    alone = rm_gym.evaluate(**options)
    assert_identical(alone, rm_gym.evaluate(**options, workers=2))
    assert_identical(alone, rm_gym.evaluate(**options, scheduler=client))


def test_a_scaling_study_runs_on_a_schedulers_address(client):
    options = {"policies": ["t2"], "scales": [1, 2], "episodes": 40}
    remote = rm_gym.scaling(**options, scheduler=client.scheduler.address)
    assert remote.summary() == rm_gym.scaling(**options).summary()


def test_a_workers_exception_names_the_policy_and_the_episode(client):
    for where in ({"workers": 2}, {"scheduler": client}):
        with pytest.raises(PolicyError, match="'mine' failed in episode 37: ZeroDivisionError"):
            rm_gym.evaluate(**failing_policy(), **where)


def test_a_policy_that_cannot_travel_is_refused():
    options = failing_policy()
    options["policies"]["mine"].lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to workers"):
        rm_gym.evaluate(**options, workers=2)


def test_killing_a_worker_mid_run_changes_nothing(client, tmp_path):
    marker, test_process = tmp_path / "killed", os.getpid()

    class Lethal:
        def reset(self, problem, rng):
            self.rng = rng
            if rng.random() < 0.03 and os.getpid() != test_process and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)

        def accept(self, time, customer_class, remaining):
            return self.rng.random() < 0.7

    options = {"problem": "two-class", "policies": [Lethal, "t2"], "episodes": 300}
    assert_identical(rm_gym.evaluate(**options), rm_gym.evaluate(**options, scheduler=client))
    assert marker.exists()


def test_a_worker_that_dies_or_cannot_load_a_policy_gives_a_message():
    class Crashing:
        def accept(self, time, customer_class, remaining):
            os._exit(1)

    class Unloadable(Crashing):
        def __reduce__(self):
            return __import__, ("no_such_module",)

    with pytest.raises(PolicyError, match="A worker process died"):
        evaluate("two-class", [Crashing()], 32, workers=2)
    with pytest.raises(InputError, match=r"A worker cannot load.*no_such_module"):
        evaluate("two-class", [Unloadable()], 32, workers=2)
