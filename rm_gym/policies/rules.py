"""`rule`: a user's function of a `Situation`, with its options."""

import inspect
import keyword
import pickle
import types
from collections import namedtuple
from collections.abc import Callable, Mapping
from functools import cache, partial, update_wrapper
from typing import Any, overload

import numpy as np

from rm_gym.compiling.facades import ByName
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import frozen
from rm_gym.support.errors import InputError, PolicyError, shown, unknown, whole_number
from rm_gym.support.pickling import CodePickler
from rm_gym.support.tracebacks import described

Prepare = Callable[[Problem], Any]


class Rule:
    """What `rule` returns. It plays wherever a baseline's name does."""

    def __init__(
        self,
        function: Any,
        memory: int = 0,
        prepare: Prepare | None = None,
        chosen: Mapping[str, Any] | None = None,
    ) -> None:
        function = getattr(function, "py_func", function)
        if not isinstance(function, types.FunctionType):
            raise InputError(
                f"{shown(function)} is no function. Write @rm_gym.rule above `def name(now):`."
            )
        parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
        if not parameters or any("VAR" in one.kind.name for one in parameters):
            raise InputError(
                f"Give {function.__name__} the argument `now`, then its options by name, "
                "and no *args or **kwargs."
            )
        if prepare is not None and not callable(prepare):
            raise InputError(f"prepare is {shown(prepare)}; give a function of the problem.")
        update_wrapper(self, function)
        self.function, self.prepare = function, prepare
        self.memory = whole_number("memory", memory, most=10**8)
        self._defaults, self._chosen = {one.name: one.default for one in parameters[1:]}, {}
        for name, value in (chosen or {}).items():
            if name not in self._defaults:
                raise unknown(f"option of {function.__name__}:", name, self._defaults)
            number = _numbers(f"The option {name}", value)
            is_float = isinstance(self._defaults[name], float) and isinstance(number, int)
            self._chosen[name] = float(number) if is_float else number
        written = (f"{name}={_written(value)}" for name, value in self._chosen.items())
        self.__name__ = ",".join([function.__name__, *written])

    def options(self, **values: Any) -> "Rule":
        """The same rule with other values of its options, which are numbers or arrays."""
        return Rule(self.function, self.memory, self.prepare, self._chosen | values)

    def values(self) -> dict[str, Any]:
        """Of all its options."""
        given = self._defaults | self._chosen
        for name in (name for name in given if given[name] is inspect.Parameter.empty):
            raise InputError(f"The option {name} has no value; give it with .options({name}=...).")
        return {name: _numbers(f"The option {name}", value) for name, value in given.items()}

    def data_for(self, problem: Problem) -> Any:
        if self.prepare is None:
            return ()
        try:
            prepared = self.prepare(problem)
        except Exception as error:
            raise PolicyError(f"Preparing {self.__name__} failed: {described(error)}") from error
        return _as_data(prepared)

    def __call__(self, now: Any, *values: Any, **named: Any) -> Any:
        """Answer for another rule or policy, which passes on its `now`.

        The rule sees its own `now.memory` and `now.data`, and not those of the one that asks.
        """
        function = self.function
        if hasattr(now, "for_rule"):
            function, now = now.for_rule(self)
        by_position = list(self._defaults)[: len(values)]
        chosen = {name: value for name, value in self._chosen.items() if name not in by_position}
        return function(now, *values, **chosen | named)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the function's code, since its name in its module now stands for this rule."""
        return pickle.loads, (_RulePickler.dumps(self),)

    def __deepcopy__(self, memo: object) -> "Rule":
        return self

    def __copy__(self) -> "Rule":
        return self

    def __repr__(self) -> str:
        return f"<Rule {self.__name__}>"


class _RulePickler(CodePickler):
    """Pickles rules as plain objects, so that rules which refer to each other are kept once."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Rule):
            return object.__new__, (Rule,), vars(value)
        return super().reducer_override(value)


@overload
def rule(function: Callable[..., Any], /) -> Rule: ...
@overload
def rule(
    *, memory: int = 0, prepare: Prepare | None = None
) -> Callable[[Callable[..., Any]], Rule]: ...
def rule(function: Any = None, /, *, memory: int = 0, prepare: Prepare | None = None) -> Any:
    """Make a policy of a function from a `Situation` to True or False, compiled as a baseline is.

    Its further arguments are options. Where Numba cannot compile it, it runs in Python, and a note
    in the result says why.

    Args:
        function: It is asked about every request, whether that fits or not.
        memory: The length of `now.memory`.
        prepare: A function from the problem to `now.data`: an array, or a tuple or dict of them.
    """
    make = partial(Rule, memory=memory, prepare=prepare)
    return make if function is None else make(function)


def with_settings(found: Rule, settings: list[str]) -> Rule:
    """With options as the command line writes them: `share=0.4`, or `levels=4:2:0`."""
    values: dict[str, Any] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        try:
            numbers = [_number(part.lower()) for part in text.split(":")]
        except ValueError:
            numbers = []
        if not numbers or name in values:
            raise InputError(f"Cannot use {shown(setting)}; write {name}=NUMBER, once.")
        values[name] = numbers if ":" in text else numbers[0]
    return found.options(**values)


def _number(text: str) -> float:
    if text in ("true", "false"):
        return text == "true"
    return int(text) if text.lstrip("+-").isdecimal() else float(text)


def _written(value: Any) -> str:
    return ":".join(f"{one:.12g}" for one in np.ravel(value).tolist())


def _numbers(label: str, value: Any) -> Any:
    try:
        array = np.array(value, order="C")
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{label} is {shown(value)}; use a number, or an array of numbers.")
    return frozen(array) if array.ndim else array.item()


def _as_data(prepared: Any) -> Any:
    if hasattr(prepared, "_asdict"):
        prepared = prepared._asdict()
    if isinstance(prepared, Mapping):
        for key in prepared:
            if not str(key).isidentifier() or keyword.iskeyword(key) or key.startswith("_"):
                raise InputError(f"prepare returned the key {shown(key)}; use plain names.")
        return _named(tuple(prepared))(*map(_as_data, prepared.values()))
    is_several = isinstance(prepared, list) and any(isinstance(one, np.ndarray) for one in prepared)
    if is_several or isinstance(prepared, tuple):
        return tuple(map(_as_data, prepared))
    return _numbers("What prepare returned", prepared)


@cache
def _named(fields: tuple[str, ...]) -> Any:
    return type("Data", (ByName, namedtuple("Data", fields)), {"__module__": "rm_gym_user"})
