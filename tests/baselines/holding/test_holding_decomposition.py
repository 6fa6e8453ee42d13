"""`mean-field` where capacity comes back, beside the optimum and the static rules."""

import pytest

import rm_gym
from rm_gym import generators
from rm_gym.baselines.holding.exact import long_run_optimum


@pytest.mark.parametrize(
    ("problem", "share"),
    [(generators.servers(durations=500), 0.995), (generators.ring(4, 2, durations=500), 0.975)],
)
def test_mean_field_is_near_the_optimum(problem, share):
    revenue = rm_gym.evaluate(problem, ["mean-field", "exact-dp"], 40).revenue
    assert revenue["mean-field"].mean() > share * revenue["exact-dp"].mean()
    assert revenue["exact-dp"].mean() == pytest.approx(long_run_optimum(problem)[1], rel=0.01)


@pytest.mark.parametrize("name", ["servers", "link", "ring", "cluster"])
def test_mean_field_beats_the_static_rules_below_the_fluid_bound(name):
    result = rm_gym.evaluate(name, ["mean-field", "thinning", "fcfs"], 60)
    assert all(result.compare("mean-field", one).interval[0] > 0 for one in ("thinning", "fcfs"))
    assert result.hindsight.mean() < result.fluid_bound
