"""The files of a training run. Each is replaced whole, so a kill leaves a usable folder."""

import io
import json
import pickle
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from rm_gym.simulation.policy import PORTABLE
from rm_gym.support import limits
from rm_gym.support.errors import InputError, check_format, shown
from rm_gym.support.files import PathLike, atomic_file, is_draft, read_json, write_json

_FORMAT = 3  # A run is written in the oldest format that can hold it.


@dataclass(frozen=True)
class Settings:
    algorithm: str
    steps: int
    seed: int
    observation: str
    reward: str
    num_envs: int
    hyperparameters: Mapping[str, Any]
    problem: Mapping[str, Any]
    arrivals: str | None  # a digest of the recorded episodes
    start_from: str | None = None


class RunFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.settings = self.path / "run.json"
        self.best_model = self.path / "model.zip"
        self.checkpoint = self.path / "checkpoint.zip"
        self.curve = self.path / "learning-curve"
        self.tensorboard = self.path / "tensorboard"
        self.result = self.path / "result.json"

    def check_unused(self) -> None:
        # A run that was killed during its first write has left only a draft.
        if self.path.is_dir() and not all(map(is_draft, self.path.iterdir())):
            fix = "Add --resume to go on with it, or choose" if self.settings.exists() else "Choose"
            raise InputError(
                f"{self.path} is not empty, and is left as it is. {fix} another folder."
            )

    def write_settings(self, settings: Settings) -> None:
        document = asdict(settings)
        if settings.start_from is None:
            del document["start_from"]
        is_new = (
            settings.start_from
            or settings.observation in PORTABLE
            or settings.problem.get("format") != 1
        )
        is_newest = settings.observation == "portable-v2" or "holding" in settings.problem
        write_json(
            self.settings, {"format": _FORMAT if is_newest else 1 + bool(is_new), **document}
        )

    def read_settings(self) -> Settings:
        if not self.settings.exists():
            raise InputError(
                f"{self.path} holds no run to resume. Leave out --resume to start one."
            )
        document = read_json(self.settings, limits.DATA_BYTES, "a run's settings")
        check_format(document.get("format"), _FORMAT, self.settings)
        document.setdefault("start_from", None)
        try:
            return Settings(**{field.name: document[field.name] for field in fields(Settings)})
        except KeyError as missing:
            raise InputError(f"{self.settings} has no {missing}. Start a new run.") from None


def as_stored(hyperparameters: Mapping[str, Any]) -> dict[str, Any]:
    """Hyperparameters as `run.json` holds them; the model's zip keeps the objects themselves."""
    try:
        text = json.dumps(dict(hyperparameters), default=_described)
    except TypeError as error:
        raise InputError(
            f"The hyperparameters cannot be saved: {error}. Use text as keys."
        ) from None
    stored: dict[str, Any] = json.loads(text, parse_constant=str)
    return stored


def _described(value: object) -> str:
    """Without its address, which would differ when the run is resumed."""
    return re.sub(r" at 0x[0-9a-f]+", "", shown(value))


def model_bytes(model: Any) -> bytes:
    archive = io.BytesIO()
    try:
        model.save(archive)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The model cannot be saved: {error}. Use plainer hyperparameters."
        ) from error
    return archive.getvalue()


def save_model(model: Any, path: Path) -> None:
    content = model_bytes(model)
    with atomic_file(path) as file:
        file.write(content)
