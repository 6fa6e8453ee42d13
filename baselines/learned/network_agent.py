"""Trained networks in a plain form, which is stored without pickle and played with NumPy alone.

An agent's folder holds two files. `agent.json` describes the network, and `weights.npz` holds the
arrays `weights_i` and `biases_i` of each layer i, and those of the normaliser if there is one.

An agent is written in the oldest format that can hold it, so that older releases can read it:

1. The first format has "flat" or "features" observations of a textbook problem.
2. The second adds normalisers, "portable" observations, and observations of other widths, such as
   those of real bookings.
3. The third adds "portable-v2" observations.
"""

import hashlib
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.env.observations.spaces import vector_width
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import PORTABLE, BatchPolicy, ObservationName
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.blas import one_blas_thread
from rm_gym.support.errors import InputError, check_format, one_of
from rm_gym.support.files import PathLike, atomic_file, make_folder, read_json, write_json

NEWEST_FORMAT = 3
DESCRIPTION_FILE = "agent.json"
WEIGHTS_FILE = "weights.npz"

_NORMALIZER_KEYS = ("input_mean", "input_spread", "input_clip")
_VECTOR_OBSERVATIONS = ("flat", "features", *PORTABLE)
_NUM_ACTIONS = 2
# Each activation changes its argument in place.
_ACTIVATIONS: dict[str, Callable[[Singles], object]] = {
    "tanh": lambda values: np.tanh(values, out=values),
    "relu": lambda values: np.maximum(values, 0, out=values),
}


@dataclass(frozen=True, eq=False)
class TrainedAgent:
    """A trained multi-layer perceptron, which plays with NumPy alone.

    The network gives one score to rejecting a request and one to accepting it. The agent accepts if
    the second is higher. You will usually get an agent from `TrainedAgent.load` or
    `rm_gym.agents.export_agent`, and pass it to `rm_gym.evaluate` as a policy. The constructor
    does not check its arguments.

    Args:
        layers: The weights and biases of each layer, as `float32` arrays. Weights have the shape
            `[output, input]`, and the last layer has two outputs.
        activation: The function applied between layers, `"tanh"` or `"relu"`.
        observation: The kind of observation that the network takes: `"flat"`, `"features"`,
            `"portable"` or `"portable-v2"`.
        num_resources: The number of resources in the problem that it was trained on.
        num_classes: The number of classes in the problem that it was trained on.
        training: A record of how it was trained, which must be fit to save as JSON.
        normalizer: A tuple `(mean, spread, clip)`, if `VecNormalize` scaled the observations in
            training. An observation `x` then becomes `(x - mean) / spread`, cut off at `-clip` and
            `clip`.

    Attributes:
        layers: The weights and biases of each layer, from the first to the last.
        activation: The name of the function applied between layers.
        observation: The kind of observation that `act` takes.
        num_resources: The number of resources that a problem needs for the agent to play it. An
            agent with portable observations plays problems with any number.
        num_classes: The number of classes that a problem needs, with the same exception.
        training: The record of the training, such as its `problem` and `steps`. It may be empty.
        normalizer: The mean, spread and clip that scale the observations, or `None`.

    Example:
        A flat observation of `two-class` has four numbers, and the last two mark the request's
        class. This network of one layer accepts only the first class.

        >>> import numpy as np
        >>> import rm_gym
        >>> weights = np.array([[0, 0, 0, 1], [0, 0, 1, 0]], np.float32)
        >>> layers = [(weights, np.zeros(2, np.float32))]
        >>> agent = rm_gym.TrainedAgent(layers, "tanh", "flat", num_resources=1, num_classes=2)
        >>> agent.act([[0.5, 0.5, 1, 0], [0.5, 0.5, 0, 1]]).tolist()
        [1, 0]

        An agent can be saved, loaded and evaluated.

        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     agent.save(folder)
        ...     loaded = rm_gym.TrainedAgent.load(folder)
        >>> result = rm_gym.evaluate("two-class", {"mine": loaded}, episodes=10)
        >>> result.revenue["mine"].shape
        (10,)
    """

    layers: Sequence[tuple[Singles, Singles]]
    activation: str
    observation: ObservationName
    num_resources: int
    num_classes: int
    training: Mapping[str, Any] = field(default_factory=dict)
    normalizer: tuple[Floats, Floats, float] | None = None

    def act(self, observations: ArrayLike) -> Ints:
        """Choose the action for one observation, or for each in a batch.

        Args:
            observations: One observation of the kind that `observation` names, or an array of them
                whose last axis runs over an observation's numbers. Give them as the env does, since
                the agent applies its own normaliser.

        Returns:
            1 to accept or 0 to reject, for each observation. A single observation gives a NumPy
            integer, and a batch gives an array. A tie between the scores gives 0.

        Raises:
            InputError: If an observation does not have as many numbers as the network has inputs.
        """
        values = np.asarray(observations, np.float32)
        first_weights, _ = self.layers[0]
        if values.shape[-1:] != first_weights.shape[1:]:
            raise InputError(
                f"The observations have shape {values.shape}; the agent takes "
                f"{_input_width(self.layers)} numbers each. Use observation={self.observation!r} "
                f"on a problem with {self.num_resources} resources and {self.num_classes} classes."
            )
        if self.normalizer is not None:
            mean, spread, clip = self.normalizer
            values = np.clip((values - mean) / spread, -clip, clip).astype(np.float32)
        if values.ndim == 1:  # BLAS starts no threads for a single observation.
            scores = self._scores(values)
        else:
            with one_blas_thread():
                scores = self._scores(values)
        reject_scores = scores[..., 0]
        accept_scores = scores[..., 1]
        return (accept_scores > reject_scores).astype(np.int64)

    def _scores(self, values: Singles) -> Singles:
        """Return the network's scores of rejecting and accepting, along the last axis."""
        for depth, (weights, biases) in enumerate(self.layers):
            if depth > 0:
                _ACTIVATIONS[self.activation](values)
            values = values @ weights.T
            values += biases
        return values

    def save(self, folder: PathLike) -> None:
        """Write the agent to a folder, as `agent.json` and `weights.npz`.

        Args:
            folder: The folder to write to. It is created if need be, and an agent that is already
                there is replaced.

        Raises:
            InputError: If the files cannot be written, or `training` holds an object that JSON
                cannot store.
            ValueError: If `training` holds a number that is not finite.
        """
        folder = make_folder(folder)
        arrays: dict[str, Any] = {}
        for depth, (weights, biases) in enumerate(self.layers):
            arrays[f"weights_{depth}"] = weights
            arrays[f"biases_{depth}"] = biases
        if self.normalizer is not None:
            arrays.update(zip(_NORMALIZER_KEYS, self.normalizer, strict=True))
        description = {
            "format": _oldest_format(self),
            "observation": self.observation,
            "num_resources": self.num_resources,
            "num_classes": self.num_classes,
            "layers": len(self.layers),
            "activation": self.activation,
            "training": self.training,
        }
        # The new weights take their place only if the description could be written too.
        with atomic_file(folder / WEIGHTS_FILE) as file:
            np.savez(file, **arrays)
            write_json(folder / DESCRIPTION_FILE, description)

    @classmethod
    def load(cls, folder: PathLike) -> "TrainedAgent":
        """Read an agent from a folder, without torch or pickle.

        Args:
            folder: A folder that `rm_gym.train` or `TrainedAgent.save` wrote. Only its `agent.json`
                and `weights.npz` are read.

        Returns:
            The agent that was saved there.

        Raises:
            InputError: If a file is missing, damaged or too large, or has the format of a newer
                release.
        """
        description_path = Path(folder) / DESCRIPTION_FILE
        weights_path = Path(folder) / WEIGHTS_FILE
        description = read_json(
            description_path, limits.PROBLEM_BYTES, "a trained agent's description"
        )
        check_format(description.get("format"), NEWEST_FORMAT, description_path)
        try:
            layers = _read_layers(weights_path, description["layers"])
            return cls(
                layers=layers,
                activation=one_of("activation", description["activation"], _ACTIVATIONS),
                observation=one_of("observation", description["observation"], _VECTOR_OBSERVATIONS),
                num_resources=int(description["num_resources"]),
                num_classes=int(description["num_classes"]),
                training=description["training"],
                normalizer=_read_normalizer(weights_path, _input_width(layers)),
            )
        except (KeyError, TypeError, ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"The agent in {folder} is damaged ({type(error).__name__}: {error}). "
                "Copy the folder again, or export the model again."
            ) from None


def _input_width(layers: Sequence[tuple[Singles, Singles]]) -> int:
    """Return how many numbers the network takes in each observation."""
    first_weights, _ = layers[0]
    return int(first_weights.shape[1])


def _oldest_format(agent: TrainedAgent) -> int:
    """Return the number of the oldest format that can hold the agent."""
    if agent.observation == "portable-v2":
        return 3
    if agent.observation in PORTABLE or agent.normalizer is not None:
        return 2
    # The first format knows only the widths that observations have on a textbook problem.
    textbook_width = agent.num_resources + 1 + agent.num_classes
    if agent.observation == "features":
        textbook_width += 3 * agent.num_resources + 1
    return 1 if _input_width(agent.layers) == textbook_width else 2


def _read_layers(path: Path, num_layers: int) -> list[tuple[Singles, Singles]]:
    """Return the weights and biases of each layer in a weights file."""
    # A small archive can unpack to more than the memory holds, so its full size is checked first.
    with zipfile.ZipFile(path) as archive:
        limits.DATA_BYTES.check(sum(member.file_size for member in archive.infolist()), path)
    layers = []
    with np.load(path, allow_pickle=False) as arrays:
        for depth in range(num_layers):
            weights = arrays[f"weights_{depth}"].astype(np.float32)
            biases = arrays[f"biases_{depth}"].astype(np.float32)
            layers.append((weights, biases))
    _check_layers(layers)
    return layers


def _check_layers(layers: list[tuple[Singles, Singles]]) -> None:
    """Raise `ValueError` unless the layers are finite, and chain to one score for each action."""
    if not layers:
        raise ValueError("it has no layers")
    num_outputs = _NUM_ACTIONS
    for weights, biases in reversed(layers):
        if weights.ndim != 2 or len(weights) != num_outputs or biases.shape != (num_outputs,):
            raise ValueError("the shapes of the layers do not chain")
        if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
            raise ValueError("a weight is not finite")
        num_outputs = weights.shape[1]  # The layer before must give this layer its inputs.


def _read_normalizer(path: Path, input_width: int) -> tuple[Floats, Floats, float] | None:
    """Return the mean, spread and clip in a weights file, or None if it has no normaliser."""
    with np.load(path, allow_pickle=False) as arrays:
        if "input_mean" not in arrays:
            return None
        mean, spread, clip = (arrays[key].astype(np.float64) for key in _NORMALIZER_KEYS)
    has_right_shape = mean.shape == spread.shape == (input_width,)
    if not (has_right_shape and np.isfinite(mean).all() and (spread > 0).all() and clip > 0):
        raise ValueError("the normaliser does not suit the first layer")
    return mean, spread, float(clip)


def weights_digest(agent: TrainedAgent) -> str:
    """Return a text that is the same for two agents only if they have the same weights."""
    arrays = (array for layer in agent.layers for array in layer)
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def agent_policy(agent: TrainedAgent, problem: Problem) -> BatchPolicy:
    """Return the agent as a policy, or raise `InputError` if it cannot observe the problem."""
    has_right_width = _input_width(agent.layers) == vector_width(problem, agent.observation)
    if agent.observation in PORTABLE:
        if not has_right_width:
            raise InputError(
                f"The agent does not take {agent.observation!r} observations; export it again."
            )
    elif (agent.num_resources, agent.num_classes) != problem.usage.shape:
        raise InputError(
            f"The agent was trained on {agent.num_resources} resources and {agent.num_classes} "
            f"classes, but {problem.name!r} has {problem.num_resources} and "
            f"{problem.num_classes}. Train one for it with rm-gym train."
        )
    elif not has_right_width:
        raise InputError(
            f"The agent was trained with other features than {problem.name!r} "
            "has, so its observations differ. Train one for it with rm-gym train."
        )
    return BatchPolicy(agent.act, agent.observation)


def ppo(problem: Problem) -> TrainedAgent:
    """The PPO agent that ships with rm-gym, trained on reiman-wang."""
    return shipped_agent("ppo")


def shipped_agent(name: str) -> TrainedAgent:
    """Load one of the agents that come with rm-gym: "ppo", "general-v1" or "general-v2"."""
    return TrainedAgent.load(Path(__file__).parent / "weights" / name)
