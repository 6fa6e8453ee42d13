"""The `Learner` of "fast-ppo": its starting weights, its loop, and its checkpoint.

The checkpoint is one NumPy archive, without pickle. It holds both networks, their optimisers, the
run's record, and the weights of the best policy so far.
"""

import json
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np

from rm_gym.agents.fast.hyperparameters import PPOHyperparameters
from rm_gym.agents.fast.network import Network
from rm_gym.agents.fast.ppo import PPO
from rm_gym.agents.learner import BestCheckpoint, RunRecord, Validation, stretch_seed
from rm_gym.agents.reward_scales import RewardScales
from rm_gym.agents.run_folder import RunFolder, RunSettings
from rm_gym.agents.starting import ADVICE_INDEX, ADVICE_WEIGHT
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.vector import NetworkRMVectorEnv, reward_methods_of
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support import limits
from rm_gym.support.errors import InputError, check_format, one_of
from rm_gym.support.files import atomic_file
from rm_gym.support.terminal import Advance

_CHECKPOINT_FORMAT = 1
# A new policy starts near a chance of one half, and a new critic near a value of 0.
_POLICY_OUTPUT_SCALE = 0.01
_CRITIC_OUTPUT_SCALE = 0.1
_MOST_STAGGER_SHARE = 0.1  # Spreading the envs' starts may add this share to a run's env steps.


class FastLearner:
    """The `Learner` of "fast-ppo". It resumes from the folder's checkpoint, if there is one."""

    steps_before_learning = 0

    def __init__(
        self,
        folder: RunFolder,
        settings: RunSettings,
        problems: TrainingProblems,
        start_agent: TrainedAgent | None,
    ) -> None:
        self.record = RunRecord()
        self.steps_done = 0
        self._path = folder.fast_checkpoint
        self._settings = settings
        self._problems = problems
        self._hyperparameters = PPOHyperparameters.of(settings.hyperparameters)
        # Under the key "met", an agent records the episodes that it has trained on, so that
        # `evaluate` can warn if it is tested on the same ones.
        self._training_episodes = list(start_agent.training.get("met", [])) if start_agent else []

        options, reward_scale = problems.env_options(settings)
        envs = NetworkRMVectorEnv(settings.num_envs, autoreset_mode="SameStep", **options)
        (width,) = envs.single_observation_space.shape or ()
        limits.VECTOR_CELLS.check(
            self._hyperparameters.n_steps * settings.num_envs * width, "A rollout of n_steps"
        )
        widths = [width, *self._hyperparameters.net_arch, 1]
        policy = Network(widths, self._policy_activation(start_agent))
        critic = Network(widths, "relu")
        self._ppo = PPO(
            envs, RewardScales(envs, reward_scale), policy, critic, self._hyperparameters
        )
        self._best_parameters = np.zeros_like(policy.parameters)
        if self._path.exists():
            self._resume()
        else:
            self._set_first_weights(start_agent)

    def _policy_activation(self, start_agent: TrainedAgent | None) -> str:
        """Return ReLU's name, unless the policy goes on from weights that were made for another."""
        if self._path.exists():
            description, _ = self._read()
            return str(description["activation"])
        return "relu" if start_agent is None else start_agent.activation

    def _set_first_weights(self, start_agent: TrainedAgent | None) -> None:
        rng = np.random.default_rng(self._settings.seed)
        self._ppo.critic.randomise(rng, _CRITIC_OUTPUT_SCALE)
        self._ppo.policy.randomise(rng, _POLICY_OUTPUT_SCALE)
        if start_agent is not None:
            _take_weights(self._ppo.policy, start_agent)
        elif self._settings.observation in PORTABLE:
            _follow_advice(self._ppo.policy)

    def learn(self, between_rollouts: Callable[[], None], advance: Advance) -> None:
        steps = self._settings.steps
        envs = self._settings.num_envs
        rollout_steps = self._hyperparameters.n_steps * envs
        affordable = _MOST_STAGGER_SHARE * (steps - self.steps_done) / envs
        rng = np.random.default_rng(stretch_seed(self._settings.seed, self.steps_done))
        self._ppo.start(rng, int(min(self._problems.mean_requests, affordable)))
        between_rollouts()
        while self.steps_done < steps:
            share_to_go = 1 - self.steps_done / steps
            with np.errstate(over="ignore", invalid="ignore"):  # The error below says it better.
                self._ppo.iterate(self._hyperparameters.learning_rate * share_to_go)
            self._check_weights()
            self.steps_done += rollout_steps
            advance(rollout_steps)
            between_rollouts()

    def _check_weights(self) -> None:
        networks = (self._ppo.policy, self._ppo.critic)
        if not all(np.isfinite(network.parameters).all() for network in networks):
            raise InputError(
                f"The weights are no longer finite after {self.steps_done:,} steps. The best "
                "checkpoint so far is kept. Start a new run with a learning_rate below "
                f"{self._hyperparameters.learning_rate:g}."
            )

    def agent(self) -> TrainedAgent:
        return self._as_agent(self._ppo.policy.parameters)

    def _as_agent(self, parameters: Any) -> TrainedAgent:
        """Return the agent with these parameters. It scores accepting as the logit, rejecting 0."""
        policy = self._ppo.policy
        layers = [
            (weights.T.copy(), biases.copy()) for weights, biases in policy.layers_of(parameters)
        ]
        weights, biases = layers[-1]
        layers[-1] = np.vstack([np.zeros_like(weights), weights]), np.append(np.float32(0), biases)
        problem = self._problems.test.problem
        is_portable = self._settings.observation in PORTABLE  # Such an agent is tied to no shape.
        met = [*self._training_episodes, *self._problems.training_episodes()]
        return TrainedAgent(
            layers=layers,
            activation=policy.activation,
            observation=self._settings.observation,
            num_resources=0 if is_portable else problem.num_resources,
            num_classes=0 if is_portable else problem.num_classes,
            training={"met": met} if met else {},
        )

    def reward_methods(self) -> set[str]:
        return reward_methods_of(self._ppo.envs)

    def log(self, name: str, value: float) -> None:
        pass  # The learning curve's CSV file has every validation.

    def best(self) -> BestCheckpoint | None:
        history = self.record.history
        if not history:
            return None
        place = min(range(len(history)), key=lambda index: history[index].regret)
        record = RunRecord(history[: place + 1], self.record.reward_methods)
        return BestCheckpoint(self._as_agent(self._best_parameters), record, model=None)

    def _arrays(self) -> dict[str, Any]:
        """Return every array that a checkpoint holds, by name. Resuming writes into them."""
        ppo = self._ppo
        arrays: dict[str, Any] = {"best_policy": self._best_parameters}
        for name, network, optimiser in (
            ("policy", ppo.policy, ppo.policy_optimiser),
            ("critic", ppo.critic, ppo.critic_optimiser),
        ):
            arrays[name] = network.parameters
            arrays[f"{name}_mean"] = optimiser.mean
            arrays[f"{name}_mean_square"] = optimiser.mean_square
            arrays[f"{name}_count"] = optimiser.count
        return arrays

    def save(self, is_best: bool) -> None:
        if is_best:
            self._best_parameters[:] = self._ppo.policy.parameters
        description = {
            "format": _CHECKPOINT_FORMAT,
            "steps": self.steps_done,
            "activation": self._ppo.policy.activation,
            "history": self.record.history,
            "reward_methods": sorted(self.record.reward_methods),
            "met": self._training_episodes,
        }
        with atomic_file(self._path) as file:
            np.savez(file, description=json.dumps(description), **self._arrays())

    def _resume(self) -> None:
        description, stored = self._read()
        try:
            for name, array in self._arrays().items():
                array[...] = stored[name].reshape(array.shape)
            self.steps_done = int(description["steps"])
            history = [Validation(*row) for row in description["history"]]
            self.record = RunRecord(history, set(description["reward_methods"]))
            self._training_episodes = list(description["met"])
        except (KeyError, TypeError, ValueError) as error:
            raise self._damaged(error) from None

    def _read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the checkpoint's description and its arrays."""
        try:
            with zipfile.ZipFile(self._path) as archive:
                size = sum(part.file_size for part in archive.infolist())
            limits.DATA_BYTES.check(size, self._path)
            with np.load(self._path, allow_pickle=False) as archive:
                arrays = dict(archive)
            description = dict(json.loads(str(arrays["description"])))
            one_of("activation", description["activation"], ("relu", "tanh"))
        except (KeyError, TypeError, ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
            raise self._damaged(error) from None
        check_format(description.get("format"), _CHECKPOINT_FORMAT, self._path)
        return description, arrays

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"{self._path} is damaged ({type(error).__name__}: {error}). Copy it again, or start "
            "a new run from this one's agent, with --start-from."
        )


def _take_weights(policy: Network, agent: TrainedAgent) -> None:
    """Give the policy an agent's weights, so that its logit is score(accept) - score(reject)."""
    *hidden_layers, (last_weights, last_biases) = agent.layers
    logit_layer = last_weights[1:] - last_weights[:1], last_biases[1:] - last_biases[:1]
    for layer, (weights, biases) in zip(policy.layers, [*hidden_layers, logit_layer], strict=True):
        layer.weights[:] = weights.T
        layer.biases[:] = biases


def _follow_advice(policy: Network) -> None:
    """Set a few weights, so that the policy's logit starts as `ADVICE_WEIGHT` times the advice a.

    The advice is the feature of a portable observation that is positive where a sound rule would
    accept. A ReLU passes only positive numbers, so unit 0 of each hidden layer carries a and unit 1
    carries −a. A network without room for that is left as it is.
    """
    *hidden_layers, last_layer = policy.layers
    if not hidden_layers or min(policy.widths[1:-1]) < 2:
        return
    for layer in hidden_layers:
        layer.weights[:, :2] = 0.0
    hidden_layers[0].weights[ADVICE_INDEX, :2] = [1.0, -1.0]
    for layer in hidden_layers[1:]:
        layer.weights[:2, :2] = np.eye(2)
    last_layer.weights[:2, 0] = [ADVICE_WEIGHT, -ADVICE_WEIGHT]
