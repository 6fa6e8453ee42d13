"""All that needs Stable-Baselines3 and torch.

| File | Job |
|---|---|
| `learner.py` | Making, training and saving a model for `train`. |
| `weights.py` | The weights that a model starts from. |
| `vec_env.py` | The vector env in the form that Stable-Baselines3 takes. |
| `export.py` | From a model to an agent. |
"""

from importlib import import_module

from rm_gym.support.errors import MissingExtraError

try:
    for _name in ("torch", "stable_baselines3", "sb3_contrib", "tensorboard"):
        import_module(_name)
except ModuleNotFoundError as error:
    _missing = MissingExtraError.of("agents", "Training with Stable-Baselines3")
    raise MissingExtraError(
        f"{_missing}. Or use --algorithm fast-ppo, which needs no extra."
    ) from error
