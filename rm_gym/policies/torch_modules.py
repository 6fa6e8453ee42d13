"""Playing a user's torch module, and leaving it as it was."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial, update_wrapper
from typing import Any

import numpy as np

from rm_gym.env.observations.spaces import observation_space, vector_width
from rm_gym.model.problem import Problem
from rm_gym.simulation.play import ask_batch
from rm_gym.simulation.policy import OBSERVATIONS, BatchPolicy
from rm_gym.support.errors import InputError
from rm_gym.support.tracebacks import described

_ROWS = 3  # of the observations with which a module is tried
_WRAP = (
    "Wrap it, as in BatchPolicy(lambda seen: net(torch.as_tensor(seen)).argmax(1).numpy(), "
    '"features").'
)


def is_module(candidate: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(candidate, torch.nn.Module)


def at_rest(module: Any, call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call with the module in eval mode, and then put back its modes and running statistics."""
    if not is_module(module):
        return call(*arguments, **keywords)
    parts = list(module.modules())
    modes = [part.training for part in parts]
    buffers = [
        (part, name, buffer, buffer.clone())
        for part in parts
        for name, buffer in part.named_buffers(recurse=False)
    ]
    with sys.modules["torch"].no_grad():
        try:
            if any(modes):
                module.eval()
            return call(*arguments, **keywords)
        finally:
            for part, mode in zip(parts, modes, strict=True):
                if part.training != mode:
                    part.training = mode
            for part, name, buffer, values in buffers:
                setattr(part, name, buffer if buffer.equal(values) else buffer.copy_(values))


def resting(function: Any) -> Any:
    """A module's method as `at_rest` calls it. Any other function stays as it is."""
    module = getattr(function, "__self__", None)
    if not is_module(module):
        return function
    return update_wrapper(partial(at_rest, module, function), function)


class RestingPolicy:
    """A module that has `accept`. Its buffers may be its memory, so only its mode is put back."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.accept = update_wrapper(partial(_in_eval_mode, module), module.accept)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        if hasattr(self._module, "reset"):
            self._module.reset(problem, rng)


def _in_eval_mode(module: Any, *arguments: Any, **keywords: Any) -> Any:
    training = [part for part in module.modules() if part.training]
    try:
        with sys.modules["torch"].no_grad():
            return (module.eval() if training else module).accept(*arguments, **keywords)
    finally:
        for part in training:
            part.training = True


def module_policy(
    module: Any, problem: Problem, observation: str | None = None
) -> tuple[BatchPolicy, str]:
    """The module on this observation, or on the one whose width it takes, and how it is read."""
    if any(getattr(part, "has_uninitialized_params", bool)() for part in module.modules()):
        raise InputError("The module has lazy layers without weights. Train or load it first.")
    kinds = [observation] if observation else [one for one in OBSERVATIONS if one != "dict"]
    found, failures = {}, []
    for kind in kinds:
        try:
            found[kind] = _reading(module, _blank(problem, kind))
        except InputError:
            raise
        except Exception as error:
            failures.append(error)
    if not found:
        raise InputError(
            f"The module takes no {' or '.join(map(repr, kinds))} observation of "
            f"{problem.name!r} as a tensor: {described(failures[0])}. {_WRAP}"
        )
    (kind, (act, reading)), *others = found.items()
    note = f"The module gets {kind!r} observations as they are, and {reading}."
    if kind == kinds[0] and reading == _ACTIONS:
        note = ""
    alike = [one for one, _ in others if vector_width(problem, one) == vector_width(problem, kind)]
    if alike:
        note += (
            f" Its width fits {alike[0]!r} as well as {kind!r}, which it got; if that is wrong, "
            f'give BatchPolicy(module, "{alike[0]}").'
        )
    return BatchPolicy(act, kind), note.strip()


_ACTIONS = "its outputs are the actions"


def _blank(problem: Problem, kind: str) -> Any:
    space: Any = observation_space(problem, kind)
    if kind == "dict":
        return {key: np.zeros((_ROWS, *one.shape), one.dtype) for key, one in space.items()}
    return np.zeros((_ROWS, *space.shape), np.float32)


def _reading(module: Any, blank: Any) -> tuple[Callable[[Any], Any], str]:
    with suppress(Exception):  # It may take NumPy arrays and give actions, like any function.
        act = partial(at_rest, module, module)
        ask_batch(lambda seen, _: act(seen), blank, np.arange(_ROWS))
        if np.asarray(act(blank)).dtype.kind != "f" or not list(module.parameters()):
            return act, _ACTIONS
    shape = _outputs(module, blank).shape
    if shape == (_ROWS, 2):
        return partial(_act, module, 0.0), "the higher of its two outputs is the action"
    if shape not in ((_ROWS,), (_ROWS, 1)):
        raise InputError(f"The module gives outputs of shape {shape} for {_ROWS} rows. {_WRAP}")
    threshold = 0.5 if type(list(module.modules())[-1]).__name__ == "Sigmoid" else 0.0
    return partial(_act, module, threshold), f"it accepts when its output is above {threshold:g}"


def _outputs(module: Any, observations: Any) -> Any:
    torch = sys.modules["torch"]
    like = next(module.parameters(), torch.zeros(0))

    def tensor(values: Any) -> Any:
        return torch.as_tensor(values).to(like if values.dtype.kind == "f" else like.device)

    is_dict = isinstance(observations, dict)
    seen = {k: tensor(one) for k, one in observations.items()} if is_dict else tensor(observations)
    return at_rest(module, module, seen).float().cpu().numpy()


def _act(module: Any, threshold: float, observations: Any) -> Any:
    outputs = _outputs(module, observations)
    outputs = outputs.reshape(len(outputs), -1)
    if not np.isfinite(outputs).all():
        raise ValueError("an output is not finite")
    return outputs.argmax(axis=1) if outputs.shape[1] == 2 else outputs[:, 0] > threshold
