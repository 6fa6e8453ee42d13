"""The check that a compiled rule decides as its Python function does.

Guards cover the differences that we know of (see `compiling/guards.py`). For all others, both forms
of the rule are asked about a sample of the requests before an evaluation begins. A question is
one request that is put to both forms.

A long episode is not asked about in full. With 5,000 requests, every fifth is a question, and each
request between them is decided as the rule last decided one of its class. That keeps the capacity
left close to what the rule would leave, so the questions are those of a real episode.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.compiling.surroundings import fingerprint
from rm_gym.kinds import kind_of
from rm_gym.model.episode_arrays import Episodes
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.compiled_rules import CompiledRule
from rm_gym.policies.request_counter import RequestCounter
from rm_gym.policies.rule_players import request_in
from rm_gym.simulation.books import has_request
from rm_gym.simulation.play import begin_lane, describe_waiting_request
from rm_gym.simulation.policy import ledger_of
from rm_gym.simulation.simulator import Simulator, class_of, decide
from rm_gym.support.arrays import Bools, working_copy
from rm_gym.support.tracebacks import describe_error

_MOST_QUESTIONS = 3000
_MOST_QUESTIONS_AN_EPISODE = 1000
_MOST_SECONDS = 0.2
_WARM_UP_QUESTIONS = 10  # The first answers are slow, and say little about the pace.
_MOST_REMEMBERED_CHECKS = 1000

_notes_of_checks: dict[object, str] = {}  # by `_check_key`


def difference_from_python(
    policy: CompiledRule, source: EpisodeSource, seed: int, episodes: int
) -> str:
    """Return a note on a request that the two forms of a rule answer differently, or else "".

    The sample comes from the first of the episodes that are about to be played.
    """
    wanted_episodes = math.ceil(_MOST_QUESTIONS / (source.mean_requests + 1))
    numbers = range(min(episodes, wanted_episodes))
    key = _check_key(policy, source, seed, numbers)
    if key not in _notes_of_checks:
        if len(_notes_of_checks) == _MOST_REMEMBERED_CHECKS:
            _notes_of_checks.clear()
        check = _SpotCheck(policy, source.problem, source.consecutive(seed, numbers))
        _notes_of_checks[key] = check.first_difference()
    return _notes_of_checks[key]


def _check_key(policy: CompiledRule, source: EpisodeSource, seed: int, numbers: range) -> object:
    """Return a key that changes with the rule or the episodes, so that no check is run twice."""
    in_python = policy.in_python
    recorded_times = tuple(episode.times for episode in source.recorded[: len(numbers)])
    return (
        fingerprint(in_python.rule.function),
        fingerprint((policy.rule.data, policy.rule.options, in_python.rule.memory)),
        fingerprint(recorded_times),
        (source.problem, in_python.forecast, source.split, seed, numbers),
    )


class _SpotCheck:
    """Asks both forms of a rule about the same requests of some episodes."""

    def __init__(self, policy: CompiledRule, problem: Problem, episodes: Episodes) -> None:
        self._problem = problem
        self._in_python = policy.in_python.for_thread()
        # Both forms share a counter, which must also count the requests between the questions.
        counter = self._in_python.counter
        self._compiled = working_copy(policy.rule)._replace(counter=counter)
        self._simulator = kind_of(problem, self._in_python.forecast).new_simulator(episodes, 1)
        books = self._simulator.books
        self._ask_python = self._in_python.asker(books)
        self._ask_compiled = bind(
            policy.ask, self._compiled, ledger_of(books), example=(request_in(books, 0),)
        )
        self._begin_episode = bind(begin_lane, self._simulator, 0, example=(0, 0))
        self._latest_answers = np.ones(problem.num_classes, np.bool_)  # [class]
        self._move_on = bind(
            _repeat_answers, self._simulator, counter, self._latest_answers, example=(0,)
        )
        self._questions_asked = 0
        self._deadline = time.perf_counter() + _MOST_SECONDS

    def first_difference(self) -> str:
        """Return a note on the first request that the two forms answer differently, or else ""."""
        books = self._simulator.books
        for episode, coin_key in enumerate(self._simulator.episodes.coin_keys.tolist()):
            self._compiled.start()
            self._in_python.begin(self._in_python.forecast, coin_key)
            for _ in self._stop_at_questions(episode):
                try:
                    is_accepted = self._ask_compiled(request_in(books, coin_key))
                except Exception:
                    break  # Where that happens in the evaluation, Python takes over by itself.
                difference = self._compare_with_python(is_accepted)
                if difference:
                    request = describe_waiting_request(self._problem, self._simulator, 0)
                    return f"It runs in Python, since on {request} {difference}."
                self._latest_answers[books.customer_class[0]] = is_accepted
        return ""

    def _stop_at_questions(self, episode: int) -> Iterator[None]:
        """Play an episode, and yield while a request that is to be checked waits in the books.

        That is every request or, where that would take too long, every n-th.
        """
        first, end = self._simulator.episodes.starts[episode : episode + 2].tolist()
        length = end - first
        self._begin_episode(first, length)
        books = self._simulator.books
        while has_request(books, 0) and time.perf_counter() < self._deadline:
            yield
            self._questions_asked += 1
            stride = length / _MOST_QUESTIONS_AN_EPISODE
            if episode == 0:  # Even a slow rule is asked about the end of one episode.
                requests_left = length - books.number.item()
                stride = max(stride, requests_left / self._affordable_questions())
            self._move_on(math.ceil(stride))

    def _affordable_questions(self) -> float:
        """Estimate how many more requests can be checked by the deadline, at the pace so far."""
        if self._questions_asked < _WARM_UP_QUESTIONS:
            return math.inf
        seconds_left = max(self._deadline - time.perf_counter(), 1e-6)  # The caller divides by it.
        seconds_spent = _MOST_SECONDS - seconds_left
        return self._questions_asked * seconds_left / seconds_spent

    def _compare_with_python(self, is_accepted: bool) -> str:
        """Say how Python's answer differs from the compiled one, or return "" if it does not."""
        memory = self._in_python.memory
        memory_before = memory.copy()
        verb = "accepts" if is_accepted else "rejects"
        try:
            # A rule reads the time and the class from the books, and ignores these arguments.
            if self._ask_python(0.0, 0) == is_accepted:
                return ""
        except Exception as error:
            return f"its compiled form {verb}, and Python raises {describe_error(error)}"
        memory[:] = memory_before  # Finding the line asks the rule again.
        place = self._in_python.place_of_return(self._simulator.books)
        return f"its compiled form {verb}, and Python does not ({place})"


@kernel
def _repeat_answers(
    simulator: Simulator, counter: RequestCounter, answers: Bools, count: int
) -> None:
    """Decide up to `count` requests, each as the rule last decided a request of its class."""
    books = simulator.books
    for _ in range(count):
        if has_request(books, 0):
            j = class_of(books, 0)
            counter.count_request(books.number[0], j)
            decide(simulator, 0, answers[j])
