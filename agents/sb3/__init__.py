"""All that needs Stable-Baselines3 and torch.

| File | Job |
|---|---|
| `learner.py` | Making, training and saving a model for `train`. |
| `weights.py` | The weights that a model starts from. |
| `vec_env.py` | The vector env in the form that Stable-Baselines3 takes. |
| `export.py` | From a model to an agent. |
"""

from importlib.util import find_spec

from rm_gym.support.errors import MissingExtraError

if not all(
    find_spec(name) for name in ("stable_baselines3", "sb3_contrib", "torch", "tensorboard")
):
    _missing = MissingExtraError.of("agents", "Training with Stable-Baselines3")
    raise MissingExtraError(f"{_missing}. Or use --algorithm fast-ppo, which needs no extra.")
