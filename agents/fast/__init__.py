"""The algorithm "fast-ppo": PPO on NumPy and Numba, without torch.

| File | Job |
|---|---|
| `ppo.py` | The algorithm, from top to bottom. |
| `hyperparameters.py` | Its settings. |
| `network.py` | A small neural network, with its gradient. |
| `optimiser.py` | The step that follows a gradient. |
| `learner.py` | Starting, saving and resuming it for `train`. |
"""
