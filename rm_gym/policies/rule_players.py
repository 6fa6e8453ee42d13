"""Playing a user's rule in Python, and Python policies whose `accept` takes `now`."""

import copy
import inspect
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import Framed
from rm_gym.compiling.users_code import with_checked_helpers
from rm_gym.model.problem import Problem
from rm_gym.policies.planning_answers import new_planning_answers
from rm_gym.policies.rules import Rule
from rm_gym.policies.situation import Parts, Situation
from rm_gym.simulation.books import Books
from rm_gym.simulation.play import Ask, BookReader, asker, reset_policy
from rm_gym.simulation.policy import Request, ledger_of
from rm_gym.support.arrays import Floats, working_copy
from rm_gym.support.errors import shown


class _AskedRule(NamedTuple):
    """A rule that the playing one asks: its function, its `now.memory` and its `now.data`."""

    function: Callable[..., Any]
    memory: Floats
    data: Any


class _SituationInPython(Situation):
    """A situation that a rule can pass on to another rule."""

    def __init__(self, parts: Parts, player: "_SituationMaker") -> None:
        super().__init__(parts)
        self._player = player

    def for_rule(self, rule: Rule) -> tuple[Callable[..., Any], Situation]:
        """Return the rule's function, and this situation with that rule's memory and data."""
        function, memory, data = self._player.asked_rule(rule)
        parts = self._parts._replace(memory=memory, data=data)
        return function, _SituationInPython(parts, self._player)


class _SituationMaker(BookReader):
    """A policy in Python for which a `Situation` is made at each request."""

    def __init__(self, problem: Problem, forecast: Problem) -> None:
        self.forecast = forecast
        self.view = new_planning_answers(problem, forecast)
        self.memory = np.zeros(0)
        self.data: Any = ()
        self._asked_rules: dict[object, _AskedRule] = {}
        self._coin_key = 0
        self._resolves = np.zeros(1, np.int64)
        self._first_resolve = np.full(1, np.nan)

    def asked_rule(self, rule: Rule) -> _AskedRule:
        """Return what belongs to another rule, which is prepared when it is first asked."""
        key = rule.function, rule.prepare, rule.memory, rule.__name__
        if key not in self._asked_rules:
            function = with_checked_helpers(rule.function)
            data = rule.data_for(self.forecast)
            self._asked_rules[key] = _AskedRule(function, np.zeros(rule.memory), data)
        return self._asked_rules[key]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_asked_rules": {}}  # Its keys would not match a copy's functions.

    def begin(self, problem: Problem, coin_key: int) -> None:
        self._coin_key = coin_key
        self.view.is_stale[0] = True
        self._resolves[0] = 0
        self._first_resolve[0] = np.nan
        self.memory[:] = 0.0
        for asked in self._asked_rules.values():
            asked.memory[:] = 0.0

    def resolves(self) -> tuple[int, float]:
        return self._resolves.item(), self._first_resolve.item()

    def _situations(self, books: Books) -> Callable[[], Situation]:
        """Return a function that describes the request in the first lane of the books."""
        ledger = ledger_of(books)._replace(
            resolves=self._resolves, first_resolve=self._first_resolve
        )
        framed_view = Framed(self.view)

        def situation() -> Situation:
            request = request_in(books, self._coin_key)
            parts = Parts(request, ledger, self.view, framed_view, self.memory, self.data)
            return _SituationInPython(parts, self)

        return situation


def request_in(books: Books, coin_key: int) -> Request:
    """Return the request that waits in the first lane, in Python's own numbers."""
    return Request(
        books.time.item(),
        books.customer_class.item(),
        books.number.item(),
        np.uint64(coin_key),
        books.price.item(),
        books.duration.item(),
    )


class TakingNow(_SituationMaker):
    """A Python policy whose `accept` names `now`."""

    def __init__(self, policy: Any, problem: Problem, forecast: Problem) -> None:
        super().__init__(problem, forecast)
        self._policy = policy

    def begin(self, problem: Problem, coin_key: int) -> None:
        super().begin(problem, coin_key)
        reset_policy(self._policy, problem, coin_key)

    def asker(self, books: Books) -> Ask:
        return asker(self._policy, books, self._situations(books))


class RuleInPython(_SituationMaker):
    """A user's rule, planned for one problem and played as the Python function that it is."""

    def __init__(self, rule: Rule, problem: Problem, forecast: Problem) -> None:
        super().__init__(problem, forecast)
        self.rule = rule
        self.options = rule.values()
        self.memory = np.zeros(rule.memory)
        self.data = rule.data_for(forecast)

    def for_thread(self) -> "RuleInPython":
        """Return a copy that shares no state of an episode with this one."""
        own = copy.copy(self)
        own.view = working_copy(self.view)
        own.memory = self.memory.copy()
        own._resolves = self._resolves.copy()
        own._first_resolve = self._first_resolve.copy()
        return own

    def asker(self, books: Books) -> Ask:
        answer_now = self._answerer(books)

        def ask(time: float, j: int) -> bool:
            memory_before = self.memory.copy()
            answer = answer_now()
            if isinstance(answer, int | np.integer | np.bool_) and answer in (0, 1):
                return bool(answer)
            self.memory[:] = memory_before
            raise TypeError(
                f"it returned {shown(answer)} ({self.place_of_return(books)}); return True or False"
            )

        return ask

    def place_of_return(self, books: Books) -> str:
        """Ask the rule about the waiting request, and name the file and line of its answer."""
        code = self.rule.function.__code__
        lines = [code.co_firstlineno]

        def watch(frame: Any, event: str, value: object) -> None:
            if event == "return" and frame.f_code is code:
                lines.append(frame.f_lineno)

        answer_now = self._answerer(books)
        earlier_profiler = sys.getprofile()
        sys.setprofile(watch)
        try:
            answer_now()
        finally:
            sys.setprofile(earlier_profiler)
        return f"{code.co_filename}, line {lines[-1]}"

    def _answerer(self, books: Books) -> Callable[[], object]:
        """Return a function that gives the rule's own answer about the waiting request."""
        function = with_checked_helpers(self.rule.function)
        situation = self._situations(books)
        call = inspect.signature(self.rule.function, follow_wrapped=False).bind_partial(None)
        call.arguments.update(self.options)
        by_position = call.args[1:]
        by_name = call.kwargs
        return lambda: function(situation(), *by_position, **by_name)
