"""Programs keep working, and stored data keeps opening. Never regenerate these fixtures."""

import hashlib
import inspect
import json
import shutil

import numpy as np
import pytest
import typer
from helpers import FIXTURES

import rm_gym
import rm_gym.agents
from rm_gym.baselines.learned.network_agent import weights_digest
from rm_gym.baselines.table import BASELINES
from rm_gym.cli import _app
from rm_gym.policies.options import options_of
from rm_gym.studies.suites import SUITES

STORED = FIXTURES / "format-1"
STORED_2 = FIXTURES / "format-2"  # and the first format of benchmarks
STORED_3 = FIXTURES / "format-3"  # and the second
DEMANDS = ["poisson", "gamma", "lognormal", "time-varying", "periods"]


def pinned(name):
    return json.loads((FIXTURES / f"{name}.json").read_text())


def interface():
    """The arguments of each public function and class, policy and command."""
    found = {}
    for module in (rm_gym, rm_gym.agents, rm_gym.generators):
        for name in module.__all__:
            member = getattr(module, name)
            is_error = inspect.isclass(member) and issubclass(member, Exception)
            takes = (
                inspect.signature(member).parameters if callable(member) and not is_error else ()
            )
            found[f"{module.__name__}.{name}"] = [one for one in takes if one[0] != "_"]
    found |= {f"policy {name}": list(options_of(name)) for name in BASELINES}
    for name, command in typer.main.get_command(_app).commands.items():
        found[f"command {name}"] = [flag for option in command.params for flag in option.opts]
    return found


def first_episodes(demand, seed):
    problem = rm_gym.load_problem(STORED / f"{demand}.toml")
    return {
        "requests": [
            [len(times), times[:3].tolist(), classes[:12].tolist()]
            for times, classes in rm_gym.sample_arrivals(problem, 2, seed)
        ],
        "thinning": rm_gym.evaluate(problem, ["thinning"], 4, seed).revenue["thinning"].tolist(),
    }


def fingerprint(name):
    problem = rm_gym.load_problem(name)
    parts = [
        problem.prices,
        problem.capacities,
        problem.usage,
        problem.expected_after(0.3).round(6),
    ]
    text = json.dumps([problem.class_names, *(part.tolist() for part in parts)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def booking_episodes(name, portable="portable"):
    """The start of an episode, and what an env shows of it."""
    (episode,) = rm_gym.sample_arrivals(name, 1)
    found = {"length": len(episode.times), "times": episode.times[:8], "prices": episode.prices[:8]}
    found["cancelled"] = np.nan_to_num(episode.cancelled[:8])
    for kind in ("features", portable):
        env = rm_gym.NetworkRMEnv(name, observation=kind)
        env.reset(seed=0)
        found[kind] = [env.step(1)[0] for _ in range(100)][-1]
    return {key: np.asarray(values, float).round(6).tolist() for key, values in found.items()}


@pytest.mark.parametrize("release", ["interface", "format-2/interface", "format-3/interface"])
def test_every_released_name_keeps_its_arguments_in_order(release):
    now = interface()
    for name, arguments in pinned(release).items():
        assert [one for one in now[name] if one in arguments] == arguments, name


@pytest.mark.parametrize("seed", [0, 1, 2**63])
@pytest.mark.parametrize("demand", DEMANDS)
def test_the_first_episodes_and_coin_flips_stay_the_same(demand, seed):
    now, then = first_episodes(demand, seed), pinned("episodes")[f"{demand} {seed}"]
    assert now["thinning"] == then["thinning"]
    for (count, times, classes), expected in zip(now["requests"], then["requests"], strict=True):
        assert [count, pytest.approx(times, abs=1e-12), classes] == expected


@pytest.mark.parametrize("name", ["overbooking", "uncertain-demand", "busy-hotel", "hotel"])
def test_real_bookings_and_portable_observations_stay_the_same(name):
    for key, values in booking_episodes(name).items():
        assert values == pytest.approx(pinned("format-2/episodes")[name][key], abs=1e-4), key


@pytest.mark.parametrize("release", ["problems", "format-2/problems", "format-3/problems"])
def test_built_in_problems_stay_the_same(release):
    assert {name: fingerprint(name) for name in pinned(release)} == pinned(release)


def test_the_benchmarks_suites_stay_the_same():
    for name, (problems, scale, episodes) in (
        pinned("format-2/suites") | pinned("format-3/suites")
    ).items():
        assert SUITES[name][1:4] == (tuple(problems), scale, episodes)
        assert SUITES[name].forecast is None
    for name, (problems, *settings) in pinned("format-4/suites").items():
        suite = SUITES[name]
        assert list(suite.problems) == problems
        assert [suite.scale, suite.episodes, suite.forecast] == settings


def test_a_format_1_result_opens_whole(tmp_path):
    result = rm_gym.Result.load(STORED / "result.json")
    result.save(tmp_path / "again.json")
    before, after = (
        json.loads(path.read_text()) for path in (STORED / "result.json", tmp_path / "again.json")
    )
    assert after == before
    assert result.problem == rm_gym.load_problem(STORED / "problem.json")
    replayed = rm_gym.evaluate(result.problem, ["t2"], result.episodes, result.seed)
    np.testing.assert_array_equal(replayed.revenue["t2"], result.revenue["t2"])
    rm_gym.write_report(result, tmp_path / "page.html")


def test_a_format_1_agent_earns_what_it_did():
    revenue = rm_gym.evaluate("two-class", {"agent": STORED / "agent"}, 20).revenue["agent"]
    assert revenue.tolist() == pinned("agent-revenue")


def test_a_format_1_run_resumes(tmp_path):
    folder = shutil.copytree(STORED / "agent", tmp_path / "run")
    saved = rm_gym.TrainedAgent.load(folder).training["planned_steps"]
    history = rm_gym.train("two-class", folder, resume=True, steps=saved + 2000).history
    assert history[0].steps < saved < history[-1].steps


@pytest.mark.parametrize(
    ("name", "kind"),
    [("result", rm_gym.Result), ("backtest", rm_gym.Result), ("benchmark", rm_gym.Benchmark)],
)
def test_a_format_2_result_and_a_format_1_benchmark_open_whole(name, kind, tmp_path):
    result = kind.load(STORED_2 / f"{name}.json")
    result.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == pinned(f"format-2/{name}")
    assert "t2" in repr(result)


def test_a_format_2_problem_plays_as_it_did():
    result = rm_gym.Result.load(STORED_2 / "result.json")
    assert rm_gym.load_problem(STORED_2 / "problem.toml") == result.problem
    replayed = rm_gym.evaluate(result.problem, ["t2"], result.episodes, result.seed)
    np.testing.assert_allclose(replayed.revenue["t2"], result.revenue["t2"])


@pytest.mark.parametrize("name", ["portable-run", "normalised-agent"])
def test_a_format_2_agent_earns_what_it_did(name):
    revenue = rm_gym.evaluate("two-class", {"agent": STORED_2 / name}, 20).revenue["agent"]
    assert revenue.tolist() == pinned("format-2/agent-revenue")[name]


def test_a_format_2_run_resumes(tmp_path):
    folder = shutil.copytree(STORED_2 / "portable-run", tmp_path / "run")
    saved = rm_gym.TrainedAgent.load(folder).training["planned_steps"]
    history = rm_gym.train("two-class", folder, resume=True, steps=saved + 1000).history
    assert history[0].steps < saved < history[-1].steps


@pytest.mark.parametrize("name", ["cluster", "overbooking", "hotel"])
def test_holding_and_the_second_portable_observation_stay_the_same(name):
    for key, values in booking_episodes(name, "portable-v2").items():
        assert values == pytest.approx(pinned("format-3/episodes")[name][key], abs=1e-4), key


@pytest.mark.parametrize(
    ("name", "kind"),
    [("result", rm_gym.Result), ("backtest", rm_gym.Result), ("benchmark", rm_gym.Benchmark)],
)
def test_a_format_3_result_and_a_format_2_benchmark_open_whole(name, kind, tmp_path):
    kind.load(STORED_3 / f"{name}.json").save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == pinned(f"format-3/{name}")


def test_a_format_3_problem_plays_as_it_did_and_its_run_resumes(tmp_path):
    result, problem = rm_gym.Result.load(STORED_3 / "result.json"), STORED_3 / "problem.toml"
    folder = shutil.copytree(STORED_3 / "run", tmp_path / "run")
    replayed = rm_gym.evaluate(problem, {"agent": folder}, result.episodes, split=result.split)
    np.testing.assert_allclose(replayed.revenue["agent"], result.revenue["agent"])
    assert rm_gym.train(problem, folder, resume=True, steps=1024).history[-1].steps >= 1024


def test_the_first_general_decides_as_it_did():
    for name, revenue in pinned("format-2/general-revenue").items():
        assert rm_gym.evaluate(name, ["general-v1"], 5).revenue["general-v1"] == pytest.approx(
            revenue
        )


def test_a_format_4_run_resumes_from_the_weights_that_it_stored(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-4" / "fast-run", tmp_path / "run")
    stored = rm_gym.TrainedAgent.load(folder)
    assert weights_digest(rm_gym.train("two-class", folder, resume=True).agent) == weights_digest(
        stored
    )
    history = rm_gym.train("two-class", folder, resume=True, steps=30_000).history
    assert history[0].steps <= stored.training["steps"] < 30_000 <= history[-1].steps
