import pytest
from helpers import small_problem

import rm_gym
from rm_gym import InputError
from rm_gym.baselines.table import BASELINES, HOLDING_BASELINES


@pytest.mark.parametrize("policy", sorted(BASELINES.keys() - HOLDING_BASELINES.keys()))
def test_other_policies_name_the_nearest_that_plays(policy):
    with pytest.raises(InputError, match=f"nearest policy .* is ({'|'.join(HOLDING_BASELINES)})"):
        rm_gym.evaluate("servers", [policy], 1)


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
