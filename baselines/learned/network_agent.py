"""Trained networks in plain form: `agent.json` and `weights.npz`, played with NumPy alone."""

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
from rm_gym.simulation.policy import PORTABLE, BatchPolicy
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.errors import InputError, check_format, one_of
from rm_gym.support.files import PathLike, atomic_file, make_folder, read_json, write_json

FORMAT = 3  # An agent is written in the oldest format that can hold it.
DESCRIPTION_FILE, WEIGHTS_FILE = "agent.json", "weights.npz"

_NORMALIZER = ("input_mean", "input_spread", "input_clip")
_ACTIVATIONS: dict[str, Callable[[Singles], object]] = {
    "tanh": lambda values: np.tanh(values, out=values),
    "relu": lambda values: np.maximum(values, 0, out=values),
}


@dataclass(frozen=True, eq=False)
class TrainedAgent:
    """A multi-layer perceptron that scores rejecting and accepting, and takes the higher."""

    layers: Sequence[tuple[Singles, Singles]]
    """Each layer's weights, as [output, input], and biases."""
    activation: str
    observation: str
    num_resources: int
    num_classes: int
    training: Mapping[str, Any] = field(default_factory=dict)
    """How it was trained."""
    normalizer: tuple[Floats, Floats, float] | None = None
    """The mean, spread and clip that scale its observations, if `VecNormalize` did in training."""

    def act(self, observations: ArrayLike) -> Ints:
        """The action for one observation, or for each in a batch."""
        values = np.asarray(observations, np.float32)
        if values.shape[-1:] != self.layers[0][0].shape[1:]:
            raise InputError(
                f"The observations have shape {values.shape}; the agent takes "
                f"{self.layers[0][0].shape[1]} numbers each. Use observation={self.observation!r} "
                f"on a problem with {self.num_resources} resources and {self.num_classes} classes."
            )
        if self.normalizer is not None:
            mean, spread, clip = self.normalizer
            values = np.clip((values - mean) / spread, -clip, clip).astype(np.float32)
        for depth, (weights, biases) in enumerate(self.layers):
            if depth:
                _ACTIVATIONS[self.activation](values)
            values = values @ weights.T
            values += biases
        return (values[..., 1] > values[..., 0]).astype(np.int64)

    def _is_new(self) -> bool:
        """Whether it needs more than format 1 can say."""
        textbook_width = self.num_resources + 1 + self.num_classes
        textbook_width += (3 * self.num_resources + 1) * (self.observation == "features")
        is_textbook = (
            self.observation not in PORTABLE and self.layers[0][0].shape[1] == textbook_width
        )
        return self.normalizer is not None or not is_textbook

    def save(self, folder: PathLike) -> None:
        folder = make_folder(folder)
        arrays: dict[str, Any] = {}
        for depth, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{depth}": weights, f"biases_{depth}": biases}
        if self.normalizer is not None:
            arrays |= dict(zip(_NORMALIZER, self.normalizer, strict=True))
        with atomic_file(folder / WEIGHTS_FILE) as file:
            np.savez(file, **arrays)
        description = {
            "format": FORMAT if self.observation == "portable-v2" else 1 + self._is_new(),
            "observation": self.observation,
            "num_resources": self.num_resources,
            "num_classes": self.num_classes,
            "layers": len(self.layers),
            "activation": self.activation,
            "training": self.training,
        }
        write_json(folder / DESCRIPTION_FILE, description)

    @classmethod
    def load(cls, folder: PathLike) -> "TrainedAgent":
        """Read the folder that `train` or `export_agent` wrote, without torch or pickle."""
        path = Path(folder) / DESCRIPTION_FILE
        description = read_json(path, limits.PROBLEM_BYTES, "a trained agent's description")
        check_format(description.get("format"), FORMAT, path)
        try:
            layers = _read_layers(Path(folder) / WEIGHTS_FILE, description["layers"])
            return cls(
                layers,
                one_of("activation", description["activation"], _ACTIVATIONS),
                one_of("observation", description["observation"], ("flat", "features", *PORTABLE)),
                int(description["num_resources"]),
                int(description["num_classes"]),
                description["training"],
                _read_normalizer(Path(folder) / WEIGHTS_FILE, layers[0][0].shape[1]),
            )
        except (KeyError, TypeError, ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"The agent in {folder} is damaged ({type(error).__name__}: {error}). "
                "Copy the folder again, or export the model again."
            ) from None


def _read_layers(path: Path, count: int) -> list[tuple[Singles, Singles]]:
    with zipfile.ZipFile(path) as archive:
        limits.DATA_BYTES.check(sum(part.file_size for part in archive.infolist()), path)
    with np.load(path, allow_pickle=False) as arrays:
        layers = [
            (arrays[f"weights_{depth}"].astype(np.float32), arrays[f"biases_{depth}"].astype("f4"))
            for depth in range(count)
        ]
    outputs = 2
    for weights, biases in reversed(layers):
        if weights.ndim != 2 or not (outputs,) == biases.shape == weights.shape[:1]:
            raise ValueError("the shapes of the layers do not chain")
        if not (np.isfinite(weights).all() and np.isfinite(biases).all()):
            raise ValueError("a weight is not finite")
        outputs = weights.shape[1]
    if not layers:
        raise ValueError("it has no layers")
    return layers


def _read_normalizer(path: Path, width: int) -> tuple[Floats, Floats, float] | None:
    with np.load(path, allow_pickle=False) as arrays:
        if _NORMALIZER[0] not in arrays:
            return None
        mean, spread, clip = (arrays[key].astype(np.float64) for key in _NORMALIZER)
    if not (
        mean.shape == spread.shape == (width,) and np.isfinite(mean).all() and (spread > 0).all()
    ):
        raise ValueError("the normaliser does not suit the first layer")
    return mean, spread, float(clip)


def weights_digest(agent: TrainedAgent) -> str:
    """Return a text that is the same for two agents only if they have the same weights."""
    arrays = (array for layer in agent.layers for array in layer)
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def agent_policy(agent: TrainedAgent, problem: Problem) -> BatchPolicy:
    same_width = agent.layers[0][0].shape[1] == vector_width(problem, agent.observation)
    if agent.observation in PORTABLE:
        if not same_width:
            raise InputError(
                f"The agent does not take {agent.observation!r} observations; export it again."
            )
        return BatchPolicy(agent.act, agent.observation)
    if (agent.num_resources, agent.num_classes) == problem.usage.shape and not same_width:
        raise InputError(
            f"The agent was trained with other features than {problem.name!r} "
            "has, so its observations differ. Train one for it with rm-gym train."
        )
    if (agent.num_resources, agent.num_classes) != problem.usage.shape:
        raise InputError(
            f"The agent was trained on {agent.num_resources} resources and {agent.num_classes} "
            f"classes, but {problem.name!r} has {problem.num_resources} and "
            f"{problem.num_classes}. Train one for it with rm-gym train."
        )
    return BatchPolicy(agent.act, agent.observation)


def ppo(problem: Problem) -> TrainedAgent:
    """The PPO agent that ships with rm-gym, trained on reiman-wang."""
    return shipped_agent("ppo")


def shipped_agent(name: str) -> TrainedAgent:
    return TrainedAgent.load(Path(__file__).parent / "weights" / name)
