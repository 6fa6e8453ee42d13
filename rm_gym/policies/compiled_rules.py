"""Compiling a user's rule into the form that a baseline has, so that it plays as fast."""

import threading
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
from rm_gym.policies.rule_players import RuleInPython, request_in
from rm_gym.policies.rules import Rule
from rm_gym.policies.situation import Parts, Situation
from rm_gym.simulation.books import new_books
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, ledger_of
from rm_gym.support.arrays import Floats

_COMPILING = threading.RLock()


class _Translation(NamedTuple):
    """A user's function in the form of a baseline's rule."""

    rule_class: Any  # a named tuple with `start` and `accept`, which calls `ask`
    ask: Callable[[Any, Ledger, Request], bool]
    function: CheckedFunction


_translations: dict[object, _Translation] = {}  # by the fingerprint of the function


@dataclass(frozen=True, eq=False, kw_only=True)
class CompiledRule(CompiledPolicy):
    """A user's rule, compiled, together with the same rule in Python."""

    in_python: RuleInPython
    ask: Callable[[Any, Ledger, Request], bool]  # the kernel that decides one request

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker compiles the rule for itself."""
        return compile_rule, (self.in_python,)


def plan_rule(
    rule: Rule, problem: Problem, forecast: Problem, may_compile: bool
) -> tuple[CompiledRule | RuleInPython, str]:
    """Return what plays the rule, and a note if that had to be Python."""
    in_python = RuleInPython(rule, problem, forecast)
    if _draws_random_numbers(rule, set()):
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


def _draws_random_numbers(rule: Rule, visited: set[object]) -> bool:
    """Say whether the rule draws random numbers, or a rule that it asks does."""
    visited.add(rule.function)
    others = [one for one in reachable_from(rule.function) if isinstance(one, Rule)]
    return draws_random_numbers(rule.function) or any(
        _draws_random_numbers(other, visited) for other in others if other.function not in visited
    )


def compile_rule(in_python: RuleInPython) -> CompiledRule:
    """Compile a rule, or raise `NotCompilableError`. New values of its options compile nothing."""
    function = in_python.rule.function
    with _COMPILING:
        key = fingerprint(function)
        if key not in _translations:
            _translations[key] = _translate(function)
        rule_class, ask, checked = _translations[key]
        options = tuple(in_python.options.values())
        compiled = rule_class(in_python.view, in_python.memory, in_python.data, options)
        books = new_books(resources=1, classes=1, lanes=1)
        checked.compile_caller(ask, (compiled, ledger_of(books), request_in(books, 0)))
    return CompiledRule(compiled, in_python=in_python, ask=ask)


def _translate(function: Any) -> _Translation:
    checked = CheckedFunction(function)
    decide = checked.dispatcher

    @kernel
    def ask(rule: Any, ledger: Ledger, request: Request) -> bool:
        parts = Parts(request, ledger, rule.planning, rule.planning, rule.memory, rule.data)
        answer = decide(Situation(parts), *rule.options)
        if answer >> 1:  # Only whole numbers can be shifted, so a float is not even compiled.
            raise TypeError("it returned neither True nor False")
        return bool(answer)

    @by_reference
    class UsersRule(NamedTuple):
        planning: PlanningAnswers
        memory: Floats
        data: Any
        options: tuple[Any, ...]

        def start(self) -> None:
            self.planning.is_stale[0] = True
            self.memory[:] = 0.0

        def accept(self, request: Request, ledger: Ledger) -> bool:
            # The simulator's class is unsigned, and `-now.customer_class` would wrap around.
            time, j, number, coin_key, price, duration = request
            return ask(self, ledger, Request(time, signed(j), number, coin_key, price, duration))

    # A class from outside the package keeps its kernels out of the cache on disk.
    UsersRule.__module__ = "rm_gym_user"
    UsersRule.__name__ = f"UsersRule{uuid.uuid4().hex}"
    return _Translation(UsersRule, ask, checked)
