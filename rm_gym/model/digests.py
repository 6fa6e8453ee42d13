"""A digest of recorded episodes, by which a stored training run recognises its arrivals."""

import hashlib
from collections.abc import Iterable

from rm_gym.model.problem import Problem, has_marks
from rm_gym.model.recorded import Episode


def recorded_digest(problem: Problem, episodes: Iterable[Episode]) -> str:
    """Return a text that changes with every column of the episodes that the problem reads."""
    digest = hashlib.sha256()
    for episode in episodes:
        digest.update(episode.times.tobytes() + episode.classes.tobytes())
        if has_marks(problem):
            digest.update(episode.prices.tobytes() + episode.cancelled.tobytes())
        if problem.holding:
            digest.update(episode.durations.tobytes())
    return digest.hexdigest()
