"""Training with Stable-Baselines3. This needs the `agents` extra."""

from importlib.util import find_spec

from rm_gym.support.errors import MissingExtraError

if not all(map(find_spec, ("stable_baselines3", "sb3_contrib", "tensorboard"))):
    raise MissingExtraError.of("agents", "Training")

from rm_gym.agents.export import export_agent
from rm_gym.agents.training import Training, train
from rm_gym.agents.vec_env import NetworkRMVecEnv

__all__ = ["NetworkRMVecEnv", "Training", "export_agent", "train"]
