"""The decorator `rule`, and the `Rule` that it makes of a user's function.

A `Rule` only holds the function and its settings, and belongs to no problem. `compiled_rules.py`
and `rule_players.py` plan it for one.
"""

import inspect
import pickle
import types
from collections.abc import Callable, Mapping
from functools import partial, update_wrapper
from typing import Any, overload

from rm_gym.model.problem import Problem
from rm_gym.policies.rule_values import OptionValue, as_data, as_numbers, format_setting
from rm_gym.support.errors import InputError, PolicyError, shown, unknown_name_error, whole_number
from rm_gym.support.pickling import CodePickler
from rm_gym.support.tracebacks import describe_error

Prepare = Callable[[Problem], Any]

_LONGEST_MEMORY = 10**8
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Rule:
    """A user's function as a policy, which plays wherever a baseline's name does.

    Make one with the decorator `rule`. A result calls the rule by the name of its function,
    followed by any options that were chosen, as in "patient,share=0.4". A rule can be pickled, and
    another rule or policy can ask it, as in `patient(now)`.

    Args:
        function: A function from a `Situation`, and any options, to True or False.
        memory: The length of `now.memory`.
        prepare: A function from the problem to `now.data`.
        chosen: Values of options, by name, in place of the function's defaults.

    Attributes:
        function: The plain Python function.
        memory: The length of `now.memory`.
        prepare: The function that makes `now.data`, or None.

    Raises:
        InputError: If an argument is refused as `rule` describes, or `chosen` as `options` does.

    Example:
        >>> import rm_gym
        >>> @rm_gym.rule
        ... def patient(now, share=0.5, until=0.9):
        ...     return now.time > until or now.solve().share >= share
        >>> bolder = patient.options(share=0.4)
        >>> bolder
        <Rule patient,share=0.4>
        >>> bolder.values()
        {'share': 0.4, 'until': 0.9}
    """

    def __init__(
        self,
        function: Callable[..., Any],
        memory: int = 0,
        prepare: Prepare | None = None,
        chosen: Mapping[str, Any] | None = None,
    ) -> None:
        plain_function = _plain_function(function)
        defaults = _option_defaults(plain_function)
        if prepare is not None and not callable(prepare):
            raise InputError(f"prepare is {shown(prepare)}; give a function of the problem.")
        update_wrapper(self, plain_function)
        self.function = plain_function
        self.prepare = prepare
        self.memory = whole_number("memory", memory, most=_LONGEST_MEMORY)
        self._defaults = defaults
        self._chosen = {
            name: self._checked_option(name, value) for name, value in (chosen or {}).items()
        }
        settings = [format_setting(name, value) for name, value in self._chosen.items()]
        self.__name__ = ",".join([plain_function.__name__, *settings])

    def _checked_option(self, name: str, value: object) -> OptionValue:
        """Return an option's value as the rule will get it, or raise an `InputError`."""
        if name not in self._defaults:
            raise unknown_name_error(f"option of {self.function.__name__}:", name, self._defaults)
        numbers = as_numbers(f"The option {name}", value)
        # An int in place of a float would compile the rule again, for the other type.
        if isinstance(self._defaults[name], float) and isinstance(numbers, int):
            return float(numbers)
        return numbers

    def options(self, **values: Any) -> "Rule":
        """Return the same rule with other values of its options.

        New values of the same types compile nothing, so many can be tried quickly.

        Args:
            **values: The new value of each option, as a number or an array of numbers.

        Returns:
            A new `Rule`, which also keeps the options that were chosen before.

        Raises:
            InputError: If the function has no such option, or a value is not made of numbers.
        """
        return Rule(self.function, self.memory, self.prepare, self._chosen | values)

    def values(self) -> dict[str, Any]:
        """Return the value of every option, whether chosen or left at its default.

        Returns:
            Numbers and read-only arrays by name, in the order of the function's arguments.

        Raises:
            InputError: If an option has no value, or its default is not made of numbers.
        """
        values = self._defaults | self._chosen
        for name, value in values.items():
            if value is inspect.Parameter.empty:
                raise InputError(
                    f"The option {name} has no value; give it with .options({name}=...)."
                )
        return {name: as_numbers(f"The option {name}", value) for name, value in values.items()}

    def data_for(self, problem: Problem) -> Any:
        """Run `prepare`, and return what the rule will see as `now.data`.

        Args:
            problem: The problem that the rule expects to play.

        Returns:
            What `prepare` returned, with read-only arrays, and a named tuple in place of a dict.
            Without `prepare`, an empty tuple.

        Raises:
            PolicyError: If `prepare` raises an error.
            InputError: If `prepare` returns something that is not made of numbers, or a dict with
                a key that is no plain name.
        """
        if self.prepare is None:
            return ()
        try:
            prepared = self.prepare(problem)
        except Exception as error:
            raise PolicyError(
                f"Preparing {self.__name__} failed: {describe_error(error)}"
            ) from error
        return as_data(prepared)

    def __call__(self, now: Any, *values: Any, **named: Any) -> Any:
        """Answer for another rule or policy, which passes on its `now`.

        The rule sees its own `now.memory` and `now.data`, and not those of the one that asks.

        Args:
            now: The `Situation` that the asking rule or policy was given.
            *values: Values of the first options, for this call alone.
            **named: Values of options by name, for this call alone.

        Returns:
            Whatever the rule's function returns.
        """
        function = self.function
        if hasattr(now, "for_rule"):  # A stand-in for `now`, as in a user's test, goes in as it is.
            function, now = now.for_rule(self)
        by_position = list(self._defaults)[: len(values)]
        chosen = {name: value for name, value in self._chosen.items() if name not in by_position}
        return function(now, *values, **(chosen | named))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the function's code, since its name in its module stands for this rule."""
        return pickle.loads, (_RulePickler.dumps(self),)

    # A rule never changes, so it can stand for its own copy.

    def __deepcopy__(self, memo: object) -> "Rule":
        return self

    def __copy__(self) -> "Rule":
        return self

    def __repr__(self) -> str:
        return f"<Rule {self.__name__}>"


def _plain_function(given: object) -> types.FunctionType:
    """Return the Python function, also from under `numba.njit`, or raise an `InputError`."""
    function = getattr(given, "py_func", given)
    if not isinstance(function, types.FunctionType):
        raise InputError(
            f"{shown(function)} is no function. Write @rm_gym.rule above `def name(now):`."
        )
    return function


def _option_defaults(function: types.FunctionType) -> dict[str, Any]:
    """Return the default of each argument after `now`, or `Parameter.empty` if it has none."""
    parameters = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    if not parameters or any(parameter.kind in _VARIADIC for parameter in parameters):
        raise InputError(
            f"Give {function.__name__} the argument `now`, then its options by name, "
            "and no *args or **kwargs."
        )
    return {option.name: option.default for option in parameters[1:]}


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
    """Make a policy of a function from a `Situation` to True or False.

    Write `@rm_gym.rule` above the function, or `@rm_gym.rule(memory=..., prepare=...)`. The
    function is compiled on first use, and then plays as fast as a baseline. Where Numba cannot
    compile it, or the compiled form differs from Python, it runs in Python, and a note in the
    result says why.

    Args:
        function: The function, which is asked about every request, whether that fits or not. Its
            first argument is the `Situation`, by custom called `now`. Any further arguments are
            options, which are numbers or arrays, and which `Rule.options` sets.
        memory: The length of `now.memory`, an array that the function may write to.
        prepare: A function from the problem to `now.data`: an array, or a tuple or dict of arrays.
            It runs in Python before play begins, and gets the forecast if there is one.

    Returns:
        A `Rule`. Without `function`, a decorator that makes one.

    Raises:
        InputError: If `function` is no Python function, has no argument, or has `*args` or
            `**kwargs`; if `memory` is no whole number from 0 to 100 million; or if `prepare` cannot
            be called.

    Example:
        A flight has four seats. Four requests at 100 come first, and then two at 300.

        >>> import rm_gym
        >>> flight = rm_gym.Problem(prices=[300, 100], rates=[2, 8], capacities=[4], usage=[[1, 1]])
        >>> episode = ([0.1, 0.2, 0.3, 0.4, 0.8, 0.9], [1, 1, 1, 1, 0, 0])
        >>> @rm_gym.rule
        ... def protect(now, seats=1):
        ...     return now.price >= 300 or now.remaining[0] > seats
        >>> policies = [protect, protect.options(seats=2)]
        >>> result = rm_gym.evaluate(flight, policies, arrivals=[episode])
        >>> {name: revenue.tolist() for name, revenue in result.revenue.items()}
        {'protect': [600.0], 'protect,seats=2': [800.0]}
    """
    make_rule = partial(Rule, memory=memory, prepare=prepare)
    if function is None:
        return make_rule
    return make_rule(function)
