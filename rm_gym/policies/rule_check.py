"""The check that a compiled rule decides as its Python function does.

Guards cover the differences that we know of (see `compiling/guards.py`). For all others, both forms
of the rule are asked about a sample of the requests before an evaluation begins.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from rm_gym.compiling import bind, kernel
from rm_gym.compiling.surroundings import fingerprint
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.compiled_rules import CompiledRule
from rm_gym.policies.rule_players import request_in
from rm_gym.simulation.books import has_request
from rm_gym.simulation.play import begin_lane, waiting_request
from rm_gym.simulation.policy import ledger_of
from rm_gym.simulation.simulator import Simulator, class_of, decide
from rm_gym.support.arrays import Bools, working_copy
from rm_gym.support.tracebacks import described

_MOST_QUESTIONS = 3000
_MOST_QUESTIONS_AN_EPISODE = 1000
_MOST_SECONDS = 0.2
_MOST_FINDINGS = 1000  # that are remembered

_findings: dict[object, str] = {}


def difference_from_python(
    policy: CompiledRule, source: EpisodeSource, seed: int, episodes: int
) -> str:
    """Return a note on a request that the two forms of a rule answer differently, or else "".

    The sample comes from the first of the episodes that are about to be played.
    """
    rule = policy.in_python
    wanted = math.ceil(_MOST_QUESTIONS / (source.mean_requests + 1))
    numbers = range(min(episodes, wanted))
    key = (
        fingerprint(rule.rule.function),
        fingerprint((policy.rule.data, policy.rule.options, rule.rule.memory)),
        fingerprint(tuple(episode.times for episode in source.recorded[: len(numbers)])),
        (source.problem, rule.forecast, source.split, seed, numbers),
    )
    if key not in _findings:
        if len(_findings) == _MOST_FINDINGS:
            _findings.clear()
        _findings[key] = _Sample(policy, source.problem, source.consecutive(seed, numbers)).check()
    return _findings[key]


class _Sample:
    """Some episodes, in which both forms of a rule are asked about the same requests."""

    def __init__(self, policy: CompiledRule, problem: Problem, episodes: Episodes) -> None:
        self._problem = problem
        self._python = policy.in_python.for_thread()
        self._compiled = working_copy(policy.rule)
        self._simulator = kind_of(problem, self._python.forecast).new_simulator(episodes, 1)
        books = self._simulator.books
        self._ask_python = self._python.asker(books)
        self._ask_compiled = bind(
            policy.ask, self._compiled, ledger_of(books), example=(request_in(books, 0),)
        )
        self._begin = bind(begin_lane, self._simulator, 0, example=(0, 0))
        self._latest_answers = np.ones(problem.num_classes, np.bool_)
        self._move_on = bind(_repeat_answers, self._simulator, self._latest_answers, example=(0,))
        self._questions = 0
        self._deadline = time.perf_counter() + _MOST_SECONDS

    def check(self) -> str:
        """Return a note on the first difference, or else ""."""
        for episode, coin_key in enumerate(self._simulator.episodes.coin_keys.tolist()):
            self._compiled.start()
            self._python.begin(self._python.forecast, coin_key)
            for _ in self._sampled_requests(episode):
                try:
                    accepted = self._ask_compiled(request_in(self._simulator.books, coin_key))
                except Exception:
                    break  # Where that happens in the evaluation, Python takes over by itself.
                if difference := self._compare_with_python(accepted):
                    request = waiting_request(self._problem, self._simulator, 0)
                    return f"It runs in Python, since on {request} {difference}."
                self._latest_answers[self._simulator.books.customer_class[0]] = accepted
        return ""

    def _sampled_requests(self, episode: int) -> Iterator[None]:
        """Stop at every request of an episode or, where that would take too long, at every n-th."""
        first, last = self._simulator.episodes.starts[episode : episode + 2].tolist()
        self._begin(first, last - first)
        books = self._simulator.books
        while has_request(books, 0) and time.perf_counter() < self._deadline:
            yield
            self._questions += 1
            stride = (last - first) / _MOST_QUESTIONS_AN_EPISODE
            if episode == 0:  # Even a slow rule is asked about the end of one episode.
                requests_left = last - first - books.number.item()
                stride = max(stride, requests_left / self._affordable_questions())
            self._move_on(math.ceil(stride))

    def _affordable_questions(self) -> float:
        """Estimate how many more requests can be checked by the deadline, at the pace so far."""
        if self._questions < 10:  # The first answers are slow, and say little about the pace.
            return math.inf
        seconds_left = max(self._deadline - time.perf_counter(), 1e-6)
        return self._questions * seconds_left / (_MOST_SECONDS - seconds_left)

    def _compare_with_python(self, accepted: bool) -> str:
        memory = self._python.memory
        memory_before = memory.copy()
        verb = "accepts" if accepted else "rejects"
        try:
            if self._ask_python(0.0, 0) == accepted:
                return ""
        except Exception as error:
            return f"its compiled form {verb}, and Python raises {described(error)}"
        memory[:] = memory_before
        place = self._python.place_of_return(self._simulator.books)
        return f"its compiled form {verb}, and Python does not ({place})"


@kernel
def _repeat_answers(simulator: Simulator, answers: Bools, count: int) -> None:
    """Decide up to `count` requests, each as the rule last decided a request of its class."""
    for _ in range(count):
        if has_request(simulator.books, 0):
            decide(simulator, 0, answers[class_of(simulator.books, 0)])
