"""Playing a bare torch module."""

import sys
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from rm_gym.env.spaces import vector_width
from rm_gym.model.problem import Problem
from rm_gym.simulation.play import ask_batch
from rm_gym.simulation.policy import OBSERVATIONS, BatchPolicy
from rm_gym.support.arrays import Singles
from rm_gym.support.errors import InputError

_WRAP = (
    "Wrap it, as in BatchPolicy(lambda seen: net(torch.as_tensor(seen)).argmax(1).numpy(), "
    '"features").'
)


def is_module(candidate: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(candidate, torch.nn.Module)


def module_policy(
    module: Any, problem: Problem, observation: str | None = None
) -> tuple[BatchPolicy, str]:
    """The module on this observation, or on the one whose width it takes, and how it is read."""
    kinds = [one for one in OBSERVATIONS if one != "dict" and observation in (None, one)]
    first = np.zeros((3, vector_width(problem, kinds[0])), np.float32)
    with suppress(Exception):  # It may take NumPy arrays and give actions, like any function.
        ask_batch(lambda seen, _: module(seen), first, np.arange(3))
        return BatchPolicy(module, kinds[0]), ""
    for kind in kinds:
        try:
            outputs = _outputs(module, np.zeros((3, vector_width(problem, kind)), np.float32))
        except (RuntimeError, TypeError, ValueError, AttributeError):
            continue
        if outputs.shape == (3, 2):
            reading, threshold = "the higher of its two outputs is the action", 0.0
        elif outputs.shape in ((3,), (3, 1)):
            is_chance = type(list(module.modules())[-1]).__name__ == "Sigmoid"
            threshold = 0.5 if is_chance else 0.0
            reading = f"it accepts when its output is above {threshold:g}"
        else:
            raise InputError(
                f"The module gives outputs of shape {outputs.shape} for 3 rows. {_WRAP}"
            )
        note = f"The module gets {kind!r} observations as they are, and {reading}."
        return BatchPolicy(partial(_act, module, threshold), kind), note
    raise InputError(
        f"The module takes no {' or '.join(map(repr, kinds))} observation of {problem.name!r} as a "
        f"tensor. {_WRAP}"
    )


def _outputs(module: Any, observations: Singles) -> Any:
    torch, modes = sys.modules["torch"], {part: part.training for part in module.modules()}
    like = next(module.parameters(), torch.zeros(0))
    try:
        with torch.no_grad():
            return module.eval()(torch.as_tensor(observations).to(like)).float().cpu().numpy()
    finally:
        for part, training in modes.items():
            part.training = training


def _act(module: Any, threshold: float, observations: Singles) -> Any:
    outputs = _outputs(module, observations).reshape(len(observations), -1)
    if not np.isfinite(outputs).all():
        raise ValueError("an output is not finite")
    return outputs.argmax(axis=1) if outputs.shape[1] == 2 else outputs[:, 0] > threshold
