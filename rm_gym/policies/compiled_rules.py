"""Compiling a user's rule into the form that a baseline has, so that it plays as fast.

A baseline is a named tuple of arrays with the methods `start` and `accept`. For each function under
`@rm_gym.rule` we make such a class, whose `accept` builds a `Situation` and calls the function. The
rule's options, memory and data are fields of the tuple, so new values of them compile nothing.
"""

import threading
import types
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from rm_gym.compiling import by_reference, kernel
from rm_gym.compiling.bits import signed
from rm_gym.compiling.surroundings import draws_random_numbers, fingerprint, reachable_from
from rm_gym.compiling.users_code import CheckedFunction, NotCompilableError
from rm_gym.model.problem import Problem
from rm_gym.policies.planning_answers import PlanningAnswers
from rm_gym.policies.request_counter import RequestCounter
from rm_gym.policies.rule_players import RuleInPython, request_in
from rm_gym.policies.rule_values import OptionValue, RuleData
from rm_gym.policies.rules import Rule
from rm_gym.policies.situation import Situation, SituationParts
from rm_gym.simulation.books import new_books
from rm_gym.simulation.policy import BaselineRule, CompiledPolicy, Ledger, Request, ledger_of
from rm_gym.support.arrays import Floats

_AskKernel = Callable[[BaselineRule, Ledger, Request], bool]


class _Translation(NamedTuple):
    """A user's function in the form of a baseline's rule."""

    rule_class: Callable[..., BaselineRule]  # a named tuple whose `accept` calls `ask`
    ask: _AskKernel
    function: CheckedFunction  # the copy of the user's function that `ask` calls


_translations: dict[object, _Translation] = {}  # by the fingerprint of the function
_translations_lock = threading.RLock()


@dataclass(frozen=True, eq=False, kw_only=True)
class CompiledRule(CompiledPolicy):
    """A user's rule, compiled, together with the same rule in Python."""

    in_python: RuleInPython  # what plays wherever the compiled form cannot be trusted
    ask: _AskKernel  # the kernel that decides one request

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the Python form, so that a worker compiles the rule for itself."""
        return compile_rule, (self.in_python,)


def plan_rule(
    rule: Rule, problem: Problem, forecast: Problem, may_compile: bool
) -> tuple[CompiledRule | RuleInPython, str]:
    """Return what plays the rule, and a note if that had to be Python."""
    in_python = RuleInPython(rule, problem, forecast)
    if _draws_random_numbers(rule, visited=set()):
        return in_python, (
            "It draws its own random numbers, so it runs in Python and no seed repeats it. Use "
            "now.coin."
        )
    if not may_compile:
        return in_python, ""
    try:
        return compile_rule(in_python), ""
    except NotCompilableError as error:
        return in_python, f"It runs in Python, since Numba cannot compile {error}."


def _draws_random_numbers(rule: Rule, visited: set[types.FunctionType]) -> bool:
    """Say whether the rule draws random numbers, or a rule that it asks does.

    Rules may ask each other, so `visited` collects the functions that have been looked at.
    """
    visited.add(rule.function)
    if draws_random_numbers(rule.function):
        return True
    asked_rules = [value for value in reachable_from(rule.function) if isinstance(value, Rule)]
    return any(
        _draws_random_numbers(asked, visited)
        for asked in asked_rules
        if asked.function not in visited
    )


def compile_rule(in_python: RuleInPython) -> CompiledRule:
    """Compile a rule, or raise `NotCompilableError`. New values of its options compile nothing."""
    function = in_python.rule.function
    with _translations_lock:
        key = fingerprint(function)
        if key not in _translations:
            _translations[key] = _translate(function)
        translation = _translations[key]
        compiled = translation.rule_class(
            answers=in_python.answers,
            counter=in_python.counter,
            memory=in_python.memory,
            data=in_python.data,
            options=tuple(in_python.options.values()),
        )
        # Numba needs only the types of the arguments, so the smallest books will do.
        books = new_books(resources=1, classes=1, lanes=1)
        example = (compiled, ledger_of(books), request_in(books, 0))
        translation.function.compile_caller(translation.ask, example)
    return CompiledRule(compiled, in_python=in_python, ask=translation.ask)


def _translate(function: types.FunctionType) -> _Translation:
    """Define the kernel and the class through which the simulator calls a user's function."""
    checked = CheckedFunction(function)
    decide = checked.dispatcher

    @kernel
    def ask(rule: Any, ledger: Ledger, request: Request) -> bool:
        rule.counter.count_request(request.number, request.customer_class)
        parts = SituationParts(
            request, ledger, rule.answers, rule.answers, rule.counter, rule.memory, rule.data
        )
        answer = decide(Situation(parts), *rule.options)
        # The shift leaves 0 only of 0 and 1. A float cannot be shifted, so it is not even compiled.
        if answer >> 1:
            raise TypeError("it returned neither True nor False")
        return bool(answer)

    @by_reference
    class UsersRule(NamedTuple):
        """The user's function as a baseline's rule."""

        answers: PlanningAnswers
        counter: RequestCounter
        memory: Floats
        data: RuleData
        options: tuple[OptionValue, ...]  # in the order of the function's arguments

        def start(self) -> None:
            self.answers.is_stale[0] = True
            self.counter.restart()
            self.memory[:] = 0.0

        def accept(self, request: Request, ledger: Ledger) -> bool:
            # The simulator's class is unsigned, and `-now.customer_class` would wrap around.
            time, j, number, coin_key, price, duration = request
            return ask(self, ledger, Request(time, signed(j), number, coin_key, price, duration))

    # A class from outside the package keeps its kernels out of the cache on disk.
    UsersRule.__module__ = "rm_gym_user"
    # Compiled code tells the classes of rules apart by their names.
    UsersRule.__name__ = f"UsersRule{uuid.uuid4().hex}"
    return _Translation(rule_class=UsersRule, ask=ask, function=checked)
