import json

import pytest
from sb3_models import PROBLEM, reloaded, revenue_of, trained
from stable_baselines3.common.vec_env import VecNormalize

from rm_gym import InputError
from rm_gym.agents import export_agent


def test_an_exported_agent_keeps_its_normaliser(tmp_path):
    model = trained(lambda envs: VecNormalize(envs, clip_obs=1.0))
    with pytest.raises(InputError, match="VecNormalize"):
        export_agent(reloaded(model), PROBLEM)
    export_agent(reloaded(model), PROBLEM, normalizer=model.env).save(tmp_path)
    assert revenue_of(tmp_path) == revenue_of(model)
    assert json.loads((tmp_path / "agent.json").read_text())["format"] == 2
    rewards_only = trained(lambda envs: VecNormalize(envs, norm_obs=False))
    assert revenue_of(reloaded(rewards_only)) == revenue_of(rewards_only)
