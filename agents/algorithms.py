"""The algorithms that `train` offers, with default hyperparameters under which they learn.

Every algorithm's learning rate falls linearly from its initial value towards 0 over the run.
"""

from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, cast

from rm_gym.agents.fast.hyperparameters import PPOHyperparameters
from rm_gym.support.errors import one_of

AlgorithmName = Literal["ppo", "fast-ppo", "maskable-ppo", "a2c", "dqn"]
FAST_PPO = "fast-ppo"


class Algorithm(NamedTuple):
    """The defaults that `train` gives an algorithm."""

    steps: int  # env steps in a whole run
    num_envs: int
    hyperparameters: dict[str, Any]
    fine_tuning_rate: float = 3e-4


# Simulation is cheap here, so fresh steps teach more than many passes over a rollout do.
_PPO = {
    "n_steps": 16,
    "batch_size": 2048,
    "n_epochs": 2,
    "gamma": 1.0,
    "gae_lambda": 0.85,
    "learning_rate": 8e-3,
    "ent_coef": 0.004,
    "activation_fn": "relu",
}
_A2C = {
    "n_steps": 8,
    "gamma": 1.0,
    "gae_lambda": 0.9,
    "learning_rate": 2e-3,
    "ent_coef": 0.001,
}
_DQN = {
    "gamma": 1.0,
    "learning_rate": 1e-3,
    "batch_size": 512,
    "buffer_size": 500_000,
    "learning_starts": 20_000,
    "train_freq": 1,
    "target_update_interval": 20_000,
    "exploration_fraction": 0.2,
}
_PPO_ON_PORTABLE = {
    "n_steps": 64,
    "batch_size": 2048,
    "n_epochs": 2,
    "gamma": 0.98,
    "gae_lambda": 0.93,
    "learning_rate": 1e-3,
    "ent_coef": 0.0,
}
_FAST_PPO = asdict(PPOHyperparameters())
# A run of this many steps can afford larger minibatches, whose less noisy gradients end up nearer
# to the optimum.
LONG_RUN_STEPS = 10_000_000
FAST_PPO_IN_LONG_RUNS = {"n_steps": 32, "batch_size": 8192, "gae_lambda": 0.85, "ent_coef": 0.004}
_FAST_PPO_ON_PORTABLE = _FAST_PPO | {
    "n_steps": 64,
    "batch_size": 2048,
    "gamma": 0.98,
    "gae_lambda": 0.93,
    "learning_rate": 2e-3,
    "ent_coef": 0.0,
    "net_arch": (64, 64),
}
ALGORITHMS = {
    "ppo": Algorithm(3_000_000, 512, _PPO),
    FAST_PPO: Algorithm(1_500_000, 512, _FAST_PPO, fine_tuning_rate=1e-3),
    "maskable-ppo": Algorithm(3_000_000, 512, _PPO),
    "a2c": Algorithm(8_000_000, 256, _A2C),
    "dqn": Algorithm(4_000_000, 256, _DQN),
}
# On portable observations a policy starts out sound, and has only small corrections to learn.
ALGORITHMS_ON_PORTABLE = {
    "ppo": Algorithm(3_000_000, 256, _PPO_ON_PORTABLE),
    FAST_PPO: Algorithm(2_000_000, 512, _FAST_PPO_ON_PORTABLE, fine_tuning_rate=1e-3),
    "maskable-ppo": Algorithm(3_000_000, 256, _PPO_ON_PORTABLE),
}


@dataclass(frozen=True)
class _Annealed:
    """A learning rate that falls linearly towards 0. Saved models refer to it by this name.

    A *rollout* is the steps that are collected for one update. Stable-Baselines3 asks for the rate
    after the rollout, which would give the last update a rate of 0. Adding `rollout_share` gives
    each update the rate at which its rollout began: in a run of 4 rollouts, 1, 3/4, 1/2 and 1/4
    of the initial rate.
    """

    initial: float
    rollout_share: float = 0.0  # one rollout's share of all the steps of the run

    def __call__(self, progress_remaining: float) -> float:
        share_to_go = max(progress_remaining, 0.0) + self.rollout_share
        return self.initial * min(share_to_go, 1.0)


def falling_rate(initial: float, rollout_share: float = 0.0) -> _Annealed:
    """Return the schedule of the learning rate for a Stable-Baselines3 model."""
    return _Annealed(initial, rollout_share)


def find_algorithm(name: str) -> AlgorithmName:
    """Return the name as `ALGORITHMS` spells it, so that "MaskablePPO" gives "maskable-ppo"."""
    letters = str(name).lower().replace("-", "").replace("_", "")
    by_letters = {known.replace("-", ""): known for known in ALGORITHMS}
    return cast(AlgorithmName, one_of("algorithm", by_letters.get(letters, name), ALGORITHMS))
