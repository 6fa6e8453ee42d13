"""Training with Stable-Baselines3. This package needs the `agents` extra.

`train` does a whole run. To train in your own way, use `NetworkRMVecEnv`, and turn the model into
plain weights with `export_agent`. Throughout, a *model* is a Stable-Baselines3 object, and an
*agent* is a `TrainedAgent`, which plays without torch.

| File | Job |
|---|---|
| `training.py` | `train`, from the first step to the comparison with the baselines. |
| `training_problems.py` | What a run trains, validates and is tested on. |
| `settings.py` | Choosing the settings of a new run, and checking those of a resumed one. |
| `algorithms.py` | The algorithms, their default hyperparameters and the falling learning rate. |
| `starting.py` | The weights that a model starts from. |
| `vec_env.py` | The vector env in the form that Stable-Baselines3 takes. |
| `weighting.py` | How much each problem's rewards count. |
| `validation.py` | Measuring an agent during training. |
| `checkpoints.py` | Validating and saving a model at intervals. |
| `run_folder.py` | The files of a run. |
| `export.py` | From a model to an agent. |
"""

from importlib.util import find_spec

from rm_gym.support.errors import MissingExtraError

if not all(find_spec(name) for name in ("stable_baselines3", "sb3_contrib", "tensorboard")):
    raise MissingExtraError.of("agents", "Training")

from rm_gym.agents.export import export_agent
from rm_gym.agents.training import Training, train
from rm_gym.agents.vec_env import NetworkRMVecEnv

__all__ = ["NetworkRMVecEnv", "Training", "export_agent", "train"]
