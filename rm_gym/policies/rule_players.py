"""Playing a user's rule, compiled or in Python; and Python policies that take `now`."""

import copy
import inspect
import sys
import threading
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import Framed, inline
from rm_gym.compiling.bits import signed, unsigned
from rm_gym.compiling.users_code import (
    NotCompilableError,
    checked,
    compile_checked,
    fingerprint,
    names_in,
)
from rm_gym.model.problem import Problem
from rm_gym.policies.planning_view import PlanningView, planning_view
from rm_gym.policies.rules import Rule
from rm_gym.policies.situation import Parts, Situation
from rm_gym.simulation.books import Books, new_books
from rm_gym.simulation.play import Ask, BookReader, asker, reset_policy
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, ledger_of
from rm_gym.support.arrays import Floats, working_copy
from rm_gym.support.errors import shown

_COMPILING = threading.RLock()
_compiled: dict[object, tuple[Any, Any, dict[object, Any]]] = {}


class _Situated(BookReader):
    """It makes the `Situation` of each request in Python."""

    def __init__(self, view: PlanningView, memory: int = 0, data: Any = ()) -> None:
        self._view, self._memory, self._data = view, np.zeros(memory), data
        self._coin_key = 0

    def begin(self, problem: Problem, coin_key: int) -> None:
        self._view.is_stale[0], self._memory[:], self._coin_key = True, 0.0, coin_key

    def _situations(self, books: Books) -> Callable[[], Situation]:
        rest = ledger_of(books), self._view, Framed(self._view), self._memory, self._data

        def situation() -> Situation:
            time, j, number = books.time.item(), books.customer_class.item(), books.number.item()
            request = Request(
                time,
                j,
                number,
                np.uint64(self._coin_key),
                books.price.item(),
                books.duration.item(),
            )
            return Situation(Parts(request, *rest))

        return situation


class TakingNow(_Situated):
    """A Python policy whose `accept` names `now`."""

    def __init__(self, policy: Any, problem: Problem, forecast: Problem) -> None:
        super().__init__(planning_view(problem, forecast))
        self._policy = policy

    def begin(self, problem: Problem, coin_key: int) -> None:
        super().begin(problem, coin_key)
        reset_policy(self._policy, problem, coin_key)

    def asker(self, books: Books) -> Ask:
        return asker(self._policy, books, self._situations(books))


class RuleInPython(_Situated):
    def __init__(self, rule: Rule, view: PlanningView, data: Any) -> None:
        super().__init__(view, rule.memory, data)
        self.name, self._function, self._options = rule.__name__, rule.function, rule.values()

    def compiled(self) -> CompiledPolicy:
        with _COMPILING:
            if (key := fingerprint(self._function)) not in _compiled:
                _compiled[key] = _new_kind(self._function)
            kind, ask, made = _compiled[key]
            own = kind(self._view, self._memory, self._data, tuple(self._options.values()))
            request = Request(0.0, unsigned(0), 0, np.uint64(0), 0.0, 0.0)
            compile_checked(ask, (own, request, ledger_of(new_books(1, 1, 1))), made)
        return _CompiledRule(own, in_python=self)

    def for_thread(self) -> "RuleInPython":
        own = copy.copy(self)
        own._view, own._memory = working_copy(self._view), self._memory.copy()
        return own

    def asker(self, books: Books) -> Ask:
        situation = self._situations(books)
        bound = inspect.signature(self._function, follow_wrapped=False).bind_partial(None)
        bound.arguments.update(self._options)
        (_, *values), named = bound.args, bound.kwargs

        def ask(time: float, j: int) -> bool:
            before = self._memory.copy()
            answer = self._function(situation(), *values, **named)
            if isinstance(answer, int | np.integer | np.bool_) and answer in (0, 1):
                return bool(answer)
            self._memory[:] = before
            line = _line_of_return(self._function, situation(), *values, **named)
            raise TypeError(
                f"it returned {shown(answer)} ({self._function.__code__.co_filename}, line {line})"
                "; return True or False"
            )

        return ask


def _line_of_return(function: Any, /, *arguments: Any, **named: Any) -> int:
    lines, earlier = [function.__code__.co_firstlineno], sys.getprofile()

    def watch(frame: Any, event: str, value: object) -> None:
        if event == "return" and frame.f_code is function.__code__:
            lines.append(frame.f_lineno)

    sys.setprofile(watch)
    try:
        function(*arguments, **named)
    finally:
        sys.setprofile(earlier)
    return int(lines[-1])


def plan_rule(
    rule: Rule, problem: Problem, forecast: Problem, stepwise: bool
) -> tuple[CompiledPolicy | RuleInPython, str]:
    """What plays it, and its caveat. One that is asked `stepwise` gains nothing by compiling."""
    view, data = planning_view(problem, forecast), rule.data_for(forecast)
    in_python = RuleInPython(rule, view, data)
    if "random" in names_in(rule.function.__code__):
        return in_python, (
            "It draws its own random numbers, so it runs in Python and no seed repeats it. Use "
            "now.coin."
        )
    if stepwise:
        return in_python, ""
    try:
        return in_python.compiled(), ""
    except NotCompilableError as error:
        return in_python, f"It runs in Python, since Numba cannot compile {error}."


class _CompiledRule(CompiledPolicy):
    def __reduce__(self) -> tuple[Any, ...]:
        """A worker compiles it for itself."""
        return RuleInPython.compiled, (self.in_python,)


def _new_kind(function: Any) -> tuple[Any, Any, dict[object, Any]]:
    made: dict[object, Any] = {}
    decide = checked(function, made)

    @inline
    def ask(own: Any, request: Request, ledger: Ledger) -> bool:
        request = Request(
            request.time,
            signed(request.customer_class),
            request.number,
            request.coin_key,
            request.price,
            request.duration,
        )
        now = Situation(Parts(request, ledger, own.planning, own.planning, own.memory, own.data))
        answer = decide(now, *own.options)
        if answer >> 1:  # Only whole numbers can be shifted.
            raise TypeError("it returned neither True nor False")
        return bool(answer)

    class Own(NamedTuple):
        planning: PlanningView
        memory: Floats
        data: Any
        options: tuple[Any, ...]

        def start(self) -> None:
            self.planning.is_stale[0], self.memory[:] = True, 0.0

        def accept(self, request: Request, ledger: Ledger) -> bool:
            return ask(self, request, ledger)

    # Code from outside the package is never cached on disk.
    Own.__module__, Own.__name__ = "rm_gym_user", f"Own{uuid.uuid4().hex}"
    return Own, ask, made
