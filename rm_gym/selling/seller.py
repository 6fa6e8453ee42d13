"""`Seller`: any policy, deciding requests that the user's own program brings.

Each method first checks all its arguments, and only then changes anything. An offer then takes the
steps that a request takes in `evaluate`: it arrives in the simulator's books, the policy reads
those, and the simulator applies the decision.
"""

from __future__ import annotations  # With this, help() shows `PolicyLike` by its name.

import copy
import uuid

import numpy as np

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.model.unknown_rates import unknown_rates_notes
from rm_gym.policies.accepted import PolicyLike
from rm_gym.problems.forecasts import problem_and_forecast
from rm_gym.problems.loading import ProblemLike
from rm_gym.selling.live_episode import LiveEpisode
from rm_gym.selling.offers import OfferChecker, checked_sale, checked_time
from rm_gym.selling.sale import Sale
from rm_gym.selling.sales_on_hand import SalesOnHand
from rm_gym.selling.sellers_policy import SellersPolicy
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, shown
from rm_gym.support.pickling import StateWithCode
from rm_gym.support.tracebacks import with_short_tracebacks

_FIRST_ROWS = 8  # The simulator has room for so many sales on hand, until more are needed.


class Seller:
    """A policy that decides the requests of your own simulator or service.

    Call `offer` for each request, and `release` when a sale is cancelled or ends, in order of time.
    Given the requests of episode 0 of its seed, a seller decides exactly as `evaluate` does. A call
    that raises an `InputError` leaves the seller as it was.

    A seller can be pickled or copied at any moment. Call it from one thread at a time.

    Args:
        policy: One policy, in any form that `evaluate` takes except `Runs`. A `Rule` is played in
            Python. An object of your own is not copied, so give each seller its own.
        problem: A built-in problem's name, the path of a file, or a `Problem`.
        seed: The seed that, with the episode's number, fixes the policy's coin flips.
        scale: A factor on the capacities and the demand, of both `problem` and `forecast`.
        forecast: The same network with the demand that the policy should expect, or "unknown", as
            in `evaluate`. By default the policy expects the demand of `problem`.
        forecast_scale: A factor on the demand that the policy expects.

    Attributes:
        notes: What the policy assumed or left out, as sentences like those of `Result.notes`.

    Raises:
        InputError: If an argument cannot be used, or the policy cannot play the problem.
        PolicyError: If a policy of your own raises an error as it prepares.

    Example:
        A flight has one seat. Its first booking is cancelled, and leaves a fee of 10%.

        >>> import rm_gym
        >>> terms = rm_gym.Cancellations(hazard=0.5, fee=0.1, overbooking=0)
        >>> flight = rm_gym.Problem([300, 100], [1, 2], [1], [[1, 1]], cancellations=terms)
        >>> seller = rm_gym.Seller("fcfs", flight)
        >>> sale = seller.offer(time=0.2, customer_class=1)
        >>> print(seller.offer(time=0.3, customer_class=0))
        None
        >>> seller.release(sale, time=0.5)
        >>> seller.remaining.tolist(), seller.revenue
        ([1.0], 10.0)
    """

    # `_begin` sets these for each episode.
    _episode: int
    _time: float
    _is_finished: bool
    _on_hand: SalesOnHand

    @with_short_tracebacks
    def __init__(
        self,
        policy: PolicyLike,
        problem: ProblemLike,
        seed: int = 0,
        scale: float = 1,
        *,
        forecast: ProblemLike | None = None,
        forecast_scale: float = 1,
    ) -> None:
        problem, forecast = problem_and_forecast(problem, forecast, scale)
        forecast = forecast.with_demand_scaled(forecast_scale)
        self._policy = SellersPolicy(policy, problem, forecast, seed)
        self.notes: list[str] = list(unknown_rates_notes(problem, forecast))
        if self._policy.note:
            self.notes.append(f"{self._policy.name}: {self._policy.note}")

        kind = kind_of(problem, forecast)
        self._problem = problem
        self._id = uuid.uuid4().hex
        self._takes_releases = kind.can_cancel or kind.has_durations
        self._knows_durations = kind.knows_durations
        self._offers = OfferChecker(kind)
        self._live = LiveEpisode(kind, _FIRST_ROWS)
        self._policy.attach(self._live.books)
        self._begin(episode=0)

    @property
    def problem(self) -> Problem:
        """The problem, at the seller's scale."""
        return self._problem

    @property
    def time(self) -> float:
        """The latest time that the seller has been given in this episode, from 0 to 1."""
        return self._time

    @property
    def remaining(self) -> Floats:
        """Each resource's capacity less the sales on hand, which is negative if overbooked."""
        return np.array(self._live.books.remaining[0])

    @property
    def revenue(self) -> float:
        """The money taken in this episode up to `time`, less refunds.

        With `holding`, a sale pays evenly while it holds. The cost of turning overbooked customers
        away counts only after `finish`.
        """
        return self._live.revenue

    @with_short_tracebacks
    def offer(
        self,
        time: float,
        customer_class: int | str,
        price: float | None = None,
        duration: float | None = None,
    ) -> Sale | None:
        """Let time pass until a request arrives, and let the policy decide that request.

        Args:
            time: When the request arrives, from the seller's `time` to 1.
            customer_class: The name of the request's class, or its number from 0.
            price: What the request pays, which is needed if the problem has a `price_cv`. With
                `holding`, it is for the whole duration if that is known, and for the class's mean
                duration if it is hidden. Without a `price_cv`, it can only be the class's price.
            duration: How long the request would hold its resources, as a share of the horizon. Give
                it if, and only if, the problem has `Holding(..., known=True)`.

        Returns:
            The `Sale`, or None if the policy rejects the request or the request does not fit.

        Raises:
            InputError: If an argument is missing or cannot be used, or the episode is finished.
            PolicyError: If the policy raises an error, or answers neither yes nor no. The request
                then counts as rejected, and the seller can go on.
        """
        time = self._checked_time(time)
        offer = self._offers.checked(time, customer_class, price, duration)

        self._time = max(self._time, time)
        self._live.arrive(self._on_hand.free_rows[-1], offer)
        is_accepted = False
        try:
            is_accepted = self._policy.accepts(offer)
        finally:  # The books have counted the request, so it is decided even if the policy fails.
            number = self._live.decide(is_accepted)
        if number is None:
            return None
        known_duration = offer.duration if self._knows_durations else None
        sale = Sale(
            number, time, offer.customer_class, offer.price, known_duration, self._episode, self._id
        )
        if self._takes_releases:
            self._keep(sale)
        return sale

    @with_short_tracebacks
    def release(self, sale: Sale, time: float) -> None:
        """Let time pass until a sale is cancelled or ends, and take its capacity back.

        A cancellation is refunded all but its fee, and so is a no-show, which you release at time 1
        after the last offer. With `holding`, the sale stops paying. A sale of known duration
        releases itself, so it needs this call only if it ends early.

        Args:
            sale: What `offer` returned, at this seller or at the one that it was copied from.
            time: When the sale leaves, from the seller's `time` to 1.

        Raises:
            InputError: If the problem has neither cancellations nor holding; if the sale is of
                another seller or episode, or is already released; if `time` cannot be used; or if
                the episode is finished.
        """
        self._check_releasable(checked_sale(sale))
        time = self._checked_time(time)
        row = self._on_hand.remove(sale, time)
        self._time = max(self._time, time)
        self._live.release(row, time)

    @with_short_tracebacks
    def advance(self, time: float) -> None:
        """Let time pass without a request, which brings `remaining` and `revenue` up to date.

        This call changes no later decision.

        Args:
            time: The new time, from the seller's `time` to 1.

        Raises:
            InputError: If `time` cannot be used, or the episode is finished.
        """
        time = self._checked_time(time)
        self._time = max(self._time, time)
        self._live.advance(time)

    @with_short_tracebacks
    def finish(self) -> float:
        """Let time pass until 1, and end the episode. Calling this again changes nothing.

        If more bookings are on hand than fit, those that cost least are turned away, and their
        refunds and penalties are paid.

        Returns:
            The episode's revenue, as `evaluate` counts it, apart from rounding.

        Raises:
            InputError: If the seller's own policy makes this call while it decides.
        """
        self._policy.check_idle()
        if not self._is_finished:
            self._live.settle()
            self._time = 1.0
            self._is_finished = True
        return self.revenue

    @with_short_tracebacks
    def reset(self) -> None:
        """Finish this episode, and start the seed's next, at time 0 and with the whole capacity.

        The policy forgets the last episode, but is not planned again. The sales of the last episode
        can no longer be released.

        Raises:
            PolicyError: If the `reset` method of a policy of your own raises an error.
        """
        self.finish()
        self._begin(self._episode + 1)

    def _begin(self, episode: int) -> None:
        """Start the episode with this number. The policy goes first, since only it can fail."""
        self._policy.begin(episode)
        self._episode = episode
        self._time = 0.0
        self._is_finished = False
        self._on_hand = SalesOnHand(self._live.rows)
        self._live.restart()

    def _checked_time(self, time: object) -> float:
        """Return the time of an event, or raise an `InputError` if no event can happen then."""
        self._policy.check_idle()
        if self._is_finished:
            raise InputError("The seller's episode is finished. Call reset() to start the next.")
        return checked_time(time, self._time)

    def _keep(self, sale: Sale) -> None:
        """Keep a sale until it is released, and see that a row is free for the next request."""
        self._on_hand.add(sale)
        if self._on_hand.free_rows:
            return
        self._on_hand.make_room(self._time)
        if self._on_hand.rows > self._live.rows:
            self._live.widen(self._on_hand.rows)
            self._policy.attach(self._live.books)

    def _check_releasable(self, sale: Sale) -> None:
        """Raise an `InputError` unless this is a sale of this episode, and sales can leave."""
        if sale.seller_id != self._id:
            raise InputError(f"{sale} belongs to another seller. Release it there.")
        if not self._takes_releases:
            raise InputError(
                f"{sale} cannot be released, since capacity never comes back in "
                f"{shown(self._problem.name)}. Give the problem cancellations or holding."
            )
        if sale.episode != self._episode:
            raise InputError(
                f"{sale} cannot be released in episode {self._episode}. Each episode starts with "
                "the whole capacity, so drop the old sales when you call reset()."
            )

    def __getstate__(self) -> StateWithCode:
        return StateWithCode(vars(self))

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._policy.attach(self._live.books)

    def __copy__(self) -> Seller:
        """Return a deep copy, since two sellers that shared their books would both go wrong."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        heading = (
            f"<Seller {self._policy.name!r} on {self._problem.name!r}: episode {self._episode}, "
            f"time {self._time:g}>"
        )
        return "\n".join([heading, *self.notes])
