"""Training agents. `train` does a whole run, and `train_seeds` does several.

The algorithm "fast-ppo" needs only NumPy and Numba. The others come from Stable-Baselines3, and
need the `agents` extra. So do `NetworkRMVecEnv` and `export_agent`, with which you can train in
your own way. Throughout, a *model* is a Stable-Baselines3 object, and an *agent* is a
`TrainedAgent`, which plays without torch.

| File | Job |
|---|---|
| `training.py`, `seeds.py` | `train` and `train_seeds`, with their manuals. |
| `run.py` | One run, from its first step to the comparison with the baselines. |
| `settings.py`, `algorithms.py` | The settings of a run, and each algorithm's defaults. |
| `training_problems.py` | What a run trains, validates and is tested on. |
| `learner.py` | What a run asks of an algorithm. |
| `fast/` | The learner for "fast-ppo". Start with `fast/ppo.py`. |
| `sb3/` | The learner for Stable-Baselines3, its vector env, and exporting its models. |
| `starting.py` | The agent that a run fine-tunes. |
| `weighting.py`, `reward_scales.py` | How much each problem's rewards count. |
| `validation.py`, `checkpoints.py` | Measuring and saving an agent while it learns. |
| `comparison.py` | The final table. |
| `run_folder.py` | The files of a run. |
"""

import lazy_loader

# The public names are listed in `__init__.pyi`. Each loads at its first use, and torch with it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
