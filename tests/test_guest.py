"""rm-gym inside another program, with its input, its models, its threads and its Numba."""

import copy
import json
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numba
import numpy as np
import pytest
import torch
from helpers import booking_problem, one_leg, run_python
from stable_baselines3 import PPO

import rm_gym
from rm_gym import Cancellations, InputError, InputWarning, PolicyError
from rm_gym.agents import export_agent

SHORT = {"steps": 64, "num_envs": 4}


@pytest.mark.parametrize(("column", "values"), [("price", [3, 4]), ("cancelled", [0.9, None])])
def test_a_column_that_the_problem_cannot_use_is_named(column, values):
    problem, episode = one_leg([9], [1], 5), {"time": [0.1, 0.2], "class": [0, 0]}

    def notes(**more):
        return " ".join(rm_gym.evaluate(problem, ["fcfs"], arrivals=[episode | more]).notes)

    assert f'"{column}" was left out' in notes(**{column: values})
    assert "left out" not in notes(price=[9, 9], cancelled=[None, None])
    with pytest.warns(InputWarning, match=column):
        rm_gym.NetworkRMEnv(problem, arrivals=[episode | {column: values}])


def test_a_list_of_problems_shows_what_each_would_alone():
    problems = [booking_problem(), one_leg([9], [20], 5)]
    mixed = rm_gym.NetworkRMEnv(problems, observation="portable")
    met = set()
    for seed in range(5):
        infos = [mixed.reset(seed=seed)[1]]
        alone, ended = rm_gym.NetworkRMEnv(mixed.problem, observation="portable"), False
        pairs = [(alone.reset(seed=seed)[1], infos[0])]
        while not ended:
            *_, ended, _, info = alone.step(1)
            pairs.append((info, mixed.step(1)[4]))
        for own, other in pairs:
            for key, value in own.items():
                assert np.ravel(other[key])[: np.size(value)].tolist() == np.ravel(value).tolist()
        met.add(mixed.problem.num_classes)
    assert met == {1, 5}


def test_an_agent_knows_the_forecast_and_not_the_demand():
    class Listener:
        def reset(self, problem, rng):
            self.told = problem

        def accept(self, time, customer_class, remaining):
            return False

    env = rm_gym.NetworkRMEnv("any-network", observation="portable")
    shown = env.reset(seed=39)
    rm_gym.as_agent(listener := Listener(), env).act(*shown)
    assert listener.told.name == env.problem.name
    assert not np.allclose(listener.told.rates, env.problem.rates)


def test_capacity_is_held_until_the_bin_of_its_cancellation():
    problem = one_leg([9], [2], 2, cancellations=Cancellations(hazard=1))
    episode = {"time": [0.01, 0.96], "class": [0, 0], "cancelled": [0.51, 1]}
    (losses,) = rm_gym.evaluate(problem, ["fcfs"], arrivals=[episode]).breakdown().values()
    assert losses.remaining[:, 0].tolist() == [1] * 10 + [2] * 10


def test_a_resolver_takes_an_overbooked_resource_as_full():
    problem = one_leg([9], [2], 2, cancellations=Cancellations(hazard=1))
    assert rm_gym.Resolver(problem).solve([-1], [3]).value == 0
    with pytest.raises(InputError, match="overbooked"):
        rm_gym.Resolver(problem.replace(cancellations=None)).solve([-1], [3])


class Counting(torch.nn.Module):
    """It has dropout, and statistics that it updates in any mode."""

    def __init__(self, width):
        super().__init__()
        self.register_buffer("seen", torch.zeros(()))
        self.net = torch.nn.Sequential(torch.nn.Dropout(0.5), torch.nn.Linear(width, 2))

    def forward(self, observations):
        self.seen += 1
        return self.net(torch.as_tensor(observations)).argmax(1)

    def accept_all(self, observations):
        assert not self.training
        return self(observations)


@pytest.mark.parametrize("as_policy", [lambda net: net, lambda net: net.accept_all])
def test_a_module_is_played_in_eval_mode_and_left_as_it_was(as_policy):
    torch.manual_seed(3)
    net = Counting(4)
    first, second = (rm_gym.evaluate("two-class", {"m": as_policy(net)}, 9) for _ in range(2))
    assert first.summary() == second.summary()
    assert (net.training, net.net[0].training, net.seen.item()) == (True, True, 0)


def test_a_width_that_fits_two_observations_is_noted():
    problem = one_leg(np.arange(28) + 1, np.ones(28), 5)
    (note,) = rm_gym.evaluate(problem, {"m": Counting(30)}, 2).notes
    assert "'portable' as well as 'flat'" in note


def test_a_models_mode_and_its_caveat_survive(tmp_path):
    model = PPO("MlpPolicy", rm_gym.NetworkRMEnv("two-class"), n_steps=8, batch_size=8, seed=4)
    model.policy.train()
    export_agent(model, "two-class", {"rate": np.float32(0.5)}).save(tmp_path)
    for seed, policy in ((4, model), (4, tmp_path), (5, tmp_path)):
        notes = rm_gym.evaluate("two-class", {"m": policy}, 2, seed).notes
        assert any("episodes that judge it" in note for note in notes) == (seed == 4)
    assert model.policy.training


@pytest.mark.usefixtures("quick_training")
def test_numpy_settings_train_are_stored_and_resume_and_threads_take_turns(tmp_path):
    given = {"n_steps": np.int8(16), "batch_size": np.array(64), "max_grad_norm": np.float32("inf")}
    given["policy_kwargs"] = {"net_arch": np.array([8])}

    def weights(name):
        run = rm_gym.train("two-class", tmp_path / name, hyperparameters=given, **SHORT)
        return run.agent.layers[0][0].tolist()

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(weights, "ab")
    assert first == second
    stored = json.loads((tmp_path / "a" / "run.json").read_text())["hyperparameters"]
    assert (stored["n_steps"], stored["policy_kwargs"]) == (16, {"net_arch": [8]})
    rm_gym.train("two-class", tmp_path / "a", steps=128, resume=True, hyperparameters=given)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"start_from": "ppo", "policy_kwargs": {"net_arch": [16]}}, "net_arch is"),
        ({"start_from": "ppo", "policy_kwargs": {"activation_fn": torch.nn.ReLU}}, "activation_fn"),
        ({"clip_range": lambda _, lock=threading.Lock(): 0.2}, "cannot be saved"),  # noqa: B008
    ],
)
def test_what_would_be_dropped_or_fail_late_is_refused_at_the_start(more, message, tmp_path):
    more = more | {"batch_size": 64}
    start = more.pop("start_from", None)
    with pytest.raises(InputError, match=message):
        rm_gym.train("reiman-wang", tmp_path, start_from=start, hyperparameters=more, **SHORT)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize(
    ("problem", "policy"),
    [("reiman-wang", "t2"), ("reiman-wang", "ppo"), ("busy-hotel", "t2"), (["two-class"], "t2")],
)
def test_an_env_and_its_agent_are_copied_together(problem, policy, clone):
    def go(env, agent, observation, info, steps):
        while steps and "revenue" not in info:
            (observation, *_, info), steps = env.step(agent.act(observation, info)), steps - 1
        return env, agent, observation, info

    env = rm_gym.NetworkRMEnv(problem, observation="portable")
    midway = go(env, rm_gym.as_agent(policy, env), *env.reset(seed=0), 60)
    twin = clone(midway)
    assert go(*twin, -1)[3]["revenue"] == go(*midway, -1)[3]["revenue"]


def test_other_numba_code_compiles_as_before():
    rm_gym.solve_fluid("two-class")

    @numba.jit(forceobj=True)
    def total(count):
        result = float(Fraction(1, 2))
        for number in range(count):
            result += number
        return result

    assert total(4) == 6.5


class Dear:
    def accept(self, time, customer_class, remaining):
        return customer_class == 0


def test_a_pools_worker_plays_alone_and_says_so(monkeypatch):
    alone = rm_gym.evaluate("two-class", [Dear], 32).summary()
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    with pytest.warns(InputWarning, match="workers=1"):
        assert rm_gym.evaluate("two-class", [Dear], 32, workers=2).summary() == alone


def test_a_damaged_cache_file_is_compiled_again(tmp_path):
    code = "from rm_gym.model.streams import uniforms; print(uniforms(0, 2))"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    usual = run_python(code, env=variables)
    (path,) = (tmp_path / "rm-gym").iterdir()
    path.write_bytes(damaged := path.read_bytes()[:2000] + bytes(900) + path.read_bytes()[2900:])
    assert run_python(code, env=variables) == usual
    assert path.read_bytes() != damaged


def test_an_error_inside_a_library_names_the_users_line():
    def singular(observations):
        return np.linalg.inv(np.zeros((2, 2)))

    line = singular.__code__.co_firstlineno + 1
    with pytest.raises(PolicyError, match=rf"test_guest.py, line {line}\)"):
        rm_gym.evaluate("two-class", [singular], 2)
