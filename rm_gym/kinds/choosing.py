"""The one place that asks a problem which kind it is."""

from rm_gym.kinds.bookings.kind import BookingsKind, TextbookWithBookingForecast
from rm_gym.kinds.holding.kind import HoldingKind
from rm_gym.kinds.kind import Kind
from rm_gym.kinds.textbook.kind import TextbookKind
from rm_gym.model.problem import Problem, is_textbook


def kind_of(problem: Problem, forecast: Problem | None = None) -> Kind:
    """Return the object that answers all questions about the problem's kind.

    Args:
        problem: The problem that is played.
        forecast: What policies and observations expect, if that is not the problem itself.

    Returns:
        A `Kind` that is bound to both. Making one costs next to nothing.
    """
    forecast = forecast or problem
    if problem.holding:
        return HoldingKind(problem, forecast)
    if not is_textbook(problem):
        return BookingsKind(problem, forecast)
    if not is_textbook(forecast):
        return TextbookWithBookingForecast(problem, forecast)
    return TextbookKind(problem, forecast)
