"""Playing in Python whatever takes `now`: a user's rule, or a policy whose `accept` names it.

Both get a new `Situation` at each request, which is made from the simulator's books. A Python
policy plays one episode at a time, so its request always waits in the first lane of the books.
"""

import copy
import inspect
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import Framed
from rm_gym.compiling.users_code import with_checked_helpers
from rm_gym.model.problem import Problem
from rm_gym.policies.planning_answers import new_planning_answers
from rm_gym.policies.request_counter import new_request_counter
from rm_gym.policies.rule_values import RuleData
from rm_gym.policies.rules import Rule
from rm_gym.policies.situation import Situation, SituationParts
from rm_gym.simulation.asking import Ask, BookReader, asker, reset_policy
from rm_gym.simulation.books import Books
from rm_gym.simulation.policy import Policy, Request, ledger_of
from rm_gym.support.arrays import Floats, working_copy
from rm_gym.support.errors import InputError, shown


class _AskedRule(NamedTuple):
    """What belongs to a rule that the playing policy asks, as in `patient(now)`."""

    function: Callable[..., Any]
    label: str  # a name for that rule that is the same in every process
    memory: Floats  # that rule's own `now.memory`
    data: RuleData  # that rule's own `now.data`


class _SituationInPython(Situation):
    """A situation that a rule can pass on to another rule."""

    def __init__(self, parts: SituationParts, maker: "_SituationMaker") -> None:
        super().__init__(parts)
        self._maker = maker

    def for_rule(self, rule: Rule) -> tuple[Callable[..., Any], Situation]:
        """Return the rule's function, and this situation with that rule's memory and data."""
        asked = self._maker.asked_rule(rule)
        parts = self._parts._replace(memory=asked.memory, data=asked.data)
        return asked.function, _SituationInPython(parts, self._maker)


class _SituationMaker(BookReader):
    """A policy in Python for which a `Situation` is made at each request.

    Attributes:
        forecast: The problem that the policy expects.
        answers: The LP behind `now.solve()`.
        counter: The counts behind `now.seen`.
        memory: The array that the policy sees as `now.memory`.
        data: What the policy sees as `now.data`.
    """

    def __init__(self, problem: Problem, forecast: Problem) -> None:
        self.forecast = forecast
        self.answers = new_planning_answers(problem, forecast)
        self.counter = new_request_counter(problem.num_classes)
        self.memory = np.zeros(0)
        self.data: RuleData = ()
        self._asked_rules: dict[object, _AskedRule] = {}
        self._copied_memories: dict[str, Floats | None] = {}  # by `_AskedRule.label`
        self._coin_key = 0
        self._resolves = np.zeros(1, np.int64)
        self._first_resolve = np.full(1, np.nan)

    def asked_rule(self, rule: Rule) -> _AskedRule:
        """Return what belongs to another rule, which is prepared when it is first asked."""
        # A call of `rule.options(...)` at each request makes a new Rule, so its id will not do.
        key = (rule.function, rule.prepare, rule.memory, rule.__name__)
        if key not in self._asked_rules:
            function = with_checked_helpers(rule.function)
            data = rule.data_for(self.forecast)
            label = f"{rule.__name__} on line {rule.function.__code__.co_firstlineno}"
            self._asked_rules[key] = _AskedRule(
                function=function, label=label, memory=self._first_memory(rule, label), data=data
            )
        return self._asked_rules[key]

    def _first_memory(self, rule: Rule, label: str) -> Floats:
        """Return zeros, or what the rule remembered when this policy was copied in an episode."""
        memory = self._copied_memories.get(label, np.zeros(rule.memory))
        if memory is None:
            raise InputError(
                f"The policy was copied after it had asked two rules called {label}, and cannot "
                "tell their memories apart. Make them differ in an option."
            )
        self._copied_memories.pop(label, None)
        return memory

    def __getstate__(self) -> dict[str, Any]:
        # The keys of the asked rules would not match a copy's functions, so it gets only memories.
        memories = dict(self._copied_memories)
        for asked in self._asked_rules.values():
            if len(asked.memory) > 0:
                memories[asked.label] = None if asked.label in memories else asked.memory
        return vars(self) | {"_asked_rules": {}, "_copied_memories": memories}

    def begin(self, problem: Problem, coin_key: int) -> None:
        """Forget the previous episode."""
        self._coin_key = coin_key
        self.answers.is_stale[0] = True
        self.counter.restart()
        self._resolves[0] = 0
        self._first_resolve[0] = np.nan
        self.memory[:] = 0.0
        self._copied_memories.clear()
        for asked in self._asked_rules.values():
            asked.memory[:] = 0.0

    def resolves(self) -> tuple[int, float]:
        """Return how often the policy has re-solved in this episode, and when it first did."""
        return self._resolves.item(), self._first_resolve.item()

    def _situation_getter(self, books: Books) -> Callable[[], Situation]:
        """Return a function that describes the request in the first lane of the books."""
        ledger = ledger_of(books)._replace(
            resolves=self._resolves, first_resolve=self._first_resolve
        )
        framed_answers = Framed(self.answers).as_argument

        def situation() -> Situation:
            request = request_in(books, self._coin_key)
            self.counter.count_request(request.number, request.customer_class)
            parts = SituationParts(
                request, ledger, self.answers, framed_answers, self.counter, self.memory, self.data
            )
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


class PolicyTakingNow(_SituationMaker):
    """A Python policy whose `accept` names `now`."""

    def __init__(self, policy: Policy, problem: Problem, forecast: Problem) -> None:
        super().__init__(problem, forecast)
        self._policy = policy

    def begin(self, problem: Problem, coin_key: int) -> None:
        """Forget the previous episode, and call the policy's `reset` if it has one."""
        super().begin(problem, coin_key)
        reset_policy(self._policy, problem, coin_key)

    def asker(self, books: Books) -> Ask:
        """Return a function that gives the policy's decision on the waiting request."""
        return asker(self._policy, books, self._situation_getter(books))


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
        duplicate = copy.copy(self)
        duplicate.answers = working_copy(self.answers)
        duplicate.counter = working_copy(self.counter)
        duplicate.memory = self.memory.copy()
        duplicate._resolves = self._resolves.copy()
        duplicate._first_resolve = self._first_resolve.copy()
        return duplicate

    def asker(self, books: Books) -> Ask:
        """Return a function that gives the rule's decision on the waiting request.

        That function raises a `TypeError` if the rule answers with anything but yes or no.
        """
        call_rule = self._rule_caller(books)

        def ask(time: float, customer_class: int) -> bool:
            memory_before = self.memory.copy()
            answer = call_rule()
            if isinstance(answer, int | np.integer | np.bool_) and answer in (0, 1):
                return bool(answer)
            self.memory[:] = memory_before  # Finding the line asks the rule again.
            raise TypeError(
                f"it returned {shown(answer)} ({self.place_of_return(books)}); return True or False"
            )

        return ask

    def place_of_return(self, books: Books) -> str:
        """Ask the rule about the waiting request, and name the file and line of its answer."""
        code = self.rule.function.__code__
        line = code.co_firstlineno

        def note_return(frame: FrameType, event: str, value: object) -> None:
            nonlocal line
            if event == "return" and frame.f_code is code:
                line = frame.f_lineno

        call_rule = self._rule_caller(books)
        earlier_profiler = sys.getprofile()
        sys.setprofile(note_return)
        try:
            call_rule()
        finally:
            sys.setprofile(earlier_profiler)
        return f"{code.co_filename}, line {line}"

    def _rule_caller(self, books: Books) -> Callable[[], object]:
        """Return a function that gives the rule's own answer about the waiting request."""
        function = with_checked_helpers(self.rule.function)
        situation = self._situation_getter(books)
        # An option may be positional-only or keyword-only, so the signature sorts them, once.
        # None holds the place of `now`.
        call = inspect.signature(self.rule.function, follow_wrapped=False).bind_partial(None)
        call.arguments.update(self.options)
        by_position = call.args[1:]
        by_name = call.kwargs
        return lambda: function(situation(), *by_position, **by_name)
