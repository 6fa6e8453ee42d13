"""The files of a training run. Each is replaced whole, so a kill leaves a usable folder."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from rm_gym.simulation.policy import PORTABLE, ObservationName
from rm_gym.support import limits
from rm_gym.support.errors import InputError, check_format, shown
from rm_gym.support.files import PathLike, is_draft, read_json, write_json

_NEWEST_FORMAT = 4
# Settings that older formats lack. Each is left out of the file if it is None.
_OPTIONAL = ("start_from", "validation_requests", "forecast")


@dataclass(frozen=True)
class RunSettings:
    """All that defines a run, as `run.json` stores it. Most fields are arguments of `train`."""

    algorithm: str
    steps: int
    seed: int
    observation: ObservationName
    reward: str
    num_envs: int
    hyperparameters: Mapping[str, Any]  # the defaults with the user's overrides, `as_stored`
    problem: Mapping[str, Any]  # the problem as a document, or a pool's name and documents
    arrivals: str | None  # a digest of the recorded episodes
    start_from: str | None = None  # the name or folder of the agent that is fine-tuned
    validation_requests: int | None = None  # about how many each validation plays, if not the usual
    forecast: Mapping[str, Any] | str | None = None  # "unknown", or a problem as a document

    @property
    def forecast_name(self) -> str | None:
        """The word "unknown" or the name of the forecast, or None if the run has none."""
        if isinstance(self.forecast, Mapping):
            return str(self.forecast.get("name"))
        return self.forecast


class RunFolder:
    """The folder of a run, and the paths of its files. The agent's own files lie there too.

    Attributes:
        path: The folder.
        settings: The run's `RunSettings`.
        best_model: The checkpoint with the lowest validation regret.
        checkpoint: The latest checkpoint, from which the run resumes.
        fast_checkpoint: What "fast-ppo" keeps in place of those two.
        curve: The figure of the learning curve, without its ending.
        tensorboard: The folder of TensorBoard's logs.
        result: The final comparison with the baselines.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.settings = self.path / "run.json"
        self.best_model = self.path / "model.zip"
        self.checkpoint = self.path / "checkpoint.zip"
        self.fast_checkpoint = self.path / "checkpoint.npz"
        self.curve = self.path / "learning-curve"
        self.tensorboard = self.path / "tensorboard"
        self.result = self.path / "result.json"

    def result_file(self, index: int) -> Path:
        """Return the file of the final comparison on the test problem with this index."""
        return self.result if index == 0 else self.path / f"result-{index + 1}.json"

    def check_unused(self) -> None:
        """Raise an `InputError` unless the folder is new or empty."""
        # A run that was killed during its first write has left only a draft, which does not count.
        if not self.path.is_dir() or all(map(is_draft, self.path.iterdir())):
            return
        if self.settings.exists():
            fix = "Add --resume to go on with it, or choose another folder."
        else:
            fix = "Choose another folder."
        raise InputError(f"{self.path} is not empty, and is left as it is. {fix}")

    def write_settings(self, settings: RunSettings) -> None:
        """Write the settings in the oldest format that can hold them."""
        document = asdict(settings)
        for key in _OPTIONAL:
            if document[key] is None:
                del document[key]
        write_json(self.settings, {"format": _oldest_format_for(settings), **document})

    def read_settings(self) -> RunSettings:
        """Return the settings of the run in the folder, or raise an `InputError`."""
        if not self.settings.exists():
            raise InputError(
                f"{self.path} holds no run to resume. Leave out --resume to start one."
            )
        document = read_json(self.settings, limits.DATA_BYTES, "a run's settings")
        check_format(document.get("format"), _NEWEST_FORMAT, self.settings)
        document = dict.fromkeys(_OPTIONAL) | document
        try:
            values = {field.name: document[field.name] for field in fields(RunSettings)}
        except KeyError as missing:
            raise InputError(f"{self.settings} has no {missing}. Start a new run.") from None
        return RunSettings(**values)


def _oldest_format_for(settings: RunSettings) -> int:
    """Return the lowest format that can hold the settings, so that older releases can resume."""
    has_own_family = "drawn" in settings.problem
    if settings.validation_requests is not None or has_own_family or settings.forecast is not None:
        return 4
    if settings.observation == "portable-v2" or "holding" in settings.problem:
        return 3
    has_newer_problem = settings.problem.get("format") != 1
    if settings.start_from or settings.observation in PORTABLE or has_newer_problem:
        return 2
    return 1


def as_stored(hyperparameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the hyperparameters as `run.json` holds them.

    Whatever JSON cannot hold, such as a class or infinity, becomes text. The model's zip file keeps
    the objects themselves.
    """
    try:
        text = json.dumps(dict(hyperparameters), default=_text_without_address)
    except TypeError as error:
        raise InputError(
            f"The hyperparameters cannot be saved: {error}. Use text as keys."
        ) from None
    stored: dict[str, Any] = json.loads(text, parse_constant=str)
    return stored


def _text_without_address(value: object) -> str:
    """Describe an object without its memory address, which would differ in a resumed run."""
    return re.sub(r" at 0x[0-9a-f]+", "", shown(value))
