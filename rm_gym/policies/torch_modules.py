"""Playing a user's torch module, and leaving it as it was.

A module does not say which observation it takes, or what its outputs mean. So we try it on a few
rows of zeros of each observation, and go by the shape of what comes back.

A module is played at rest: in eval mode and without gradients. Afterwards its modes and running
statistics are put back, so that an evaluation in the middle of training does not disturb that.

Torch is never imported here. If the user has not imported it, nothing can be a module.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial, update_wrapper
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rm_gym.env.observations.spaces import observation_space, vector_width
from rm_gym.model.problem import Problem
from rm_gym.simulation.asking import ask_batch
from rm_gym.simulation.policy import OBSERVATIONS, BatchPolicy, ObservationName
from rm_gym.support.arrays import Ints, Singles
from rm_gym.support.errors import InputError
from rm_gym.support.tracebacks import describe_error

if TYPE_CHECKING:
    from torch import Tensor
    from torch.nn import Module

_Batch = NDArray[Any] | dict[str, NDArray[Any]]  # observations, with a row for each request

_TRIAL_ROWS = 3
_OUTPUTS_ARE_ACTIONS = "its outputs are the actions"
_WRAPPING_HINT = (
    "Wrap it, as in BatchPolicy(lambda seen: net(torch.as_tensor(seen)).argmax(1).numpy(), "
    '"features").'
)


class _Interpretation(NamedTuple):
    """How a module's outputs are turned into actions."""

    act: Callable[[_Batch], ArrayLike]
    description: str  # the end of a sentence for the user


def is_module(candidate: object) -> TypeGuard["Module"]:
    """Say whether the object is a `torch.nn.Module`."""
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(candidate, torch.nn.Module)


def call_at_rest(module: object, call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call with the module in eval mode, and then put back its modes and running statistics.

    If `module` is no torch module, this is a plain call.
    """
    if not is_module(module):
        return call(*arguments, **keywords)
    parts = list(module.modules())
    were_training = [part.training for part in parts]
    saved_buffers = [
        (part, name, buffer, buffer.clone())
        for part in parts
        for name, buffer in part.named_buffers(recurse=False)
    ]
    with sys.modules["torch"].no_grad():
        try:
            if any(were_training):
                module.eval()
            return call(*arguments, **keywords)
        finally:
            for part, was_training in zip(parts, were_training, strict=True):
                if part.training != was_training:
                    part.training = was_training
            for part, name, buffer, saved_values in saved_buffers:
                if not buffer.equal(saved_values):
                    buffer.copy_(saved_values)
                setattr(part, name, buffer)  # The call may have put another tensor in its place.


def resting(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a module's method so that it is called at rest. Any other function stays as it is."""
    owner = getattr(function, "__self__", None)
    if not is_module(owner):
        return function
    return update_wrapper(partial(call_at_rest, owner, function), function)


class RestingPolicy:
    """A module that has `accept`, played in eval mode.

    The module's buffers may be its memory of the episode, so only its modes are put back.
    """

    def __init__(self, module: Any) -> None:
        self._module = module
        # The wrapper keeps the signature, which says what `accept` wants to be given.
        self.accept: Callable[..., bool] = update_wrapper(
            partial(_accept_in_eval_mode, module), module.accept
        )

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Call the module's `reset`, if it has one."""
        if hasattr(self._module, "reset"):
            self._module.reset(problem, rng)


def _accept_in_eval_mode(module: Any, *arguments: Any, **keywords: Any) -> Any:
    training_parts = [part for part in module.modules() if part.training]
    try:
        with sys.modules["torch"].no_grad():
            if training_parts:
                module = module.eval()
            return module.accept(*arguments, **keywords)
    finally:
        for part in training_parts:
            part.training = True


def module_policy(
    module: "Module", problem: Problem, observation: ObservationName | None = None
) -> tuple[BatchPolicy, str]:
    """Return a policy that plays the module, and a note on whatever had to be guessed.

    Without `observation`, the module gets the first kind of vector that it takes.
    """
    if any(_lacks_weights(part) for part in module.modules()):
        raise InputError("The module has lazy layers without weights. Train or load it first.")
    candidates: list[ObservationName] = [name for name in OBSERVATIONS if name != "dict"]
    if observation:
        candidates = [observation]
    interpretations = _try_observations(module, problem, candidates)
    chosen, *others = interpretations
    act, description = interpretations[chosen]
    note = ""
    if chosen != candidates[0] or description != _OUTPUTS_ARE_ACTIONS:
        note = f"The module gets {chosen!r} observations as they are, and {description}."
    as_wide = [
        other for other in others if vector_width(problem, other) == vector_width(problem, chosen)
    ]
    if as_wide:
        note += (
            f" Its width fits {as_wide[0]!r} as well as {chosen!r}, which it got; if that is "
            f'wrong, give BatchPolicy(module, "{as_wide[0]}").'
        )
    return BatchPolicy(act, chosen), note.strip()


def _lacks_weights(part: Any) -> bool:
    """Say whether this is a lazy layer that a trial would fill with random weights."""
    return hasattr(part, "has_uninitialized_params") and bool(part.has_uninitialized_params())


def _try_observations(
    module: "Module", problem: Problem, candidates: list[ObservationName]
) -> dict[ObservationName, _Interpretation]:
    """Return the observations that the module takes, or raise an `InputError` if it takes none."""
    interpretations = {}
    failures = []
    for observation in candidates:
        try:
            interpretations[observation] = _interpret(module, _trial_batch(problem, observation))
        except InputError:
            raise
        except Exception as error:
            failures.append(error)
    if not interpretations:
        raise InputError(
            f"The module takes no {' or '.join(map(repr, candidates))} observation of "
            f"{problem.name!r} as a tensor: {describe_error(failures[0])}. {_WRAPPING_HINT}"
        )
    return interpretations


def _trial_batch(problem: Problem, observation: ObservationName) -> _Batch:
    """Return a few observations that are all zeros."""
    space: Any = observation_space(problem, observation)
    if observation == "dict":
        return {
            key: np.zeros((_TRIAL_ROWS, *part.shape), part.dtype) for key, part in space.items()
        }
    return np.zeros((_TRIAL_ROWS, *space.shape), np.float32)


def _interpret(module: "Module", trial: _Batch) -> _Interpretation:
    """Work out from the module's outputs for a trial batch how they stand for actions."""
    with suppress(Exception):  # The module may take NumPy arrays and give actions, as any function.
        act = partial(call_at_rest, module, module)
        ask_batch(lambda observations, _: act(observations), trial, np.arange(_TRIAL_ROWS))
        # A network's scores for zeros may be 0.0 by chance, and must not pass for actions.
        gives_floats = np.asarray(act(trial)).dtype.kind == "f"
        if not gives_floats or not list(module.parameters()):
            return _Interpretation(act, _OUTPUTS_ARE_ACTIONS)
    shape = _outputs(module, trial).shape
    if shape == (_TRIAL_ROWS, 2):
        act = partial(_actions_from_scores, module, 0.0)
        return _Interpretation(act, "the higher of its two outputs is the action")
    if shape not in ((_TRIAL_ROWS,), (_TRIAL_ROWS, 1)):
        raise InputError(
            f"The module gives outputs of shape {shape} for {_TRIAL_ROWS} rows. {_WRAPPING_HINT}"
        )
    # A single output is a probability if the last layer is a sigmoid, and else a logit.
    last_layer = list(module.modules())[-1]
    threshold = 0.5 if type(last_layer).__name__ == "Sigmoid" else 0.0
    act = partial(_actions_from_scores, module, threshold)
    return _Interpretation(act, f"it accepts when its output is above {threshold:g}")


def _outputs(module: "Module", observations: _Batch) -> Singles:
    """Run the module on observations that are moved to its device and its type of float."""
    torch = sys.modules["torch"]
    first_weights = next(module.parameters(), torch.zeros(0))

    def as_tensor(values: NDArray[Any]) -> "Tensor":
        tensor: Tensor = torch.as_tensor(values)
        if values.dtype.kind == "f":
            return tensor.to(first_weights)
        return tensor.to(first_weights.device)

    tensors: Tensor | dict[str, Tensor]
    if isinstance(observations, dict):
        tensors = {key: as_tensor(part) for key, part in observations.items()}
    else:
        tensors = as_tensor(observations)
    outputs: Singles = call_at_rest(module, module, tensors).float().cpu().numpy()
    return outputs


def _actions_from_scores(module: "Module", threshold: float, observations: _Batch) -> ArrayLike:
    """Take the higher of two scores as the action, or accept where one is above the threshold."""
    outputs = _outputs(module, observations)
    scores = outputs.reshape(len(outputs), -1)
    if not np.isfinite(scores).all():
        raise ValueError("an output is not finite")
    if scores.shape[1] == 2:
        higher: Ints = scores.argmax(axis=1)
        return higher
    return scores[:, 0] > threshold
