"""`Seller`, on cases worked by hand: its money, its refusals and its memory."""

import math
import pickle
import random
from decimal import Decimal

import numpy as np
import pytest
from helpers import Coin, one_leg

import rm_gym
from rm_gym import Cancellations, Holding, InputError, PolicyError, Seller

NAMES = {"class_names": ["flex", "saver"]}
TERMS = Cancellations(hazard=0.5, fee=0.2, penalty=0.5, overbooking=1)
TEXTBOOK = one_leg([300, 100], [2, 8], 2, **NAMES)
BOOKINGS = one_leg([300, 100], [2, 8], 1, price_cv=0.3, cancellations=TERMS, **NAMES)
HIDDEN = one_leg([30, 10], [2, 8], 2, holding=Holding(0.1), **NAMES)
KNOWN = HIDDEN.replace(holding=Holding(0.1, known=True))


class Obedient:
    """Gives its `answer`, or raises it. Unlike `fcfs`, it overbooks."""

    answer = True

    def accept(self, time, customer_class, remaining):
        if isinstance(self.answer, BaseException):
            raise self.answer
        return self.answer


def test_what_does_not_fit_is_not_sold_even_at_times_0_and_1():
    seller = Seller("fcfs", TEXTBOOK)
    first, second, third = seller.offer(0, "saver"), seller.offer(1, 0), seller.offer(1, 0)
    assert (first[:5], second[:5], third) == ((0, 0, 1, 100, None), (1, 1, 0, 300, None), None)
    seller.remaining[0] = 9
    assert (seller.time, seller.remaining.tolist(), seller.revenue) == (1, [0], 400)


def test_numbers_may_come_from_numpy_a_table_or_a_database():
    seller = Seller(Obedient, BOOKINGS)
    sale = seller.offer(np.float32(0.5), np.uint32(1), Decimal("95.5"), duration=np.inf)
    assert [(value, type(value)) for value in sale[1:4]] == [(0.5, float), (1, int), (95.5, float)]
    assert seller.offer(np.array(1), 1.0, 0).customer_class == 1


def test_a_cancellation_leaves_its_fee_and_the_cheapest_of_too_many_is_turned_away():
    seller = Seller(Obedient, BOOKINGS)
    cancelling = seller.offer(0.1, "flex", 250)
    assert seller.offer(0.2, "saver", 80)
    assert (seller.offer(0.3, "flex", 400), seller.remaining.tolist()) == (None, [-1])
    seller.release(cancelling, 0.4)
    assert seller.offer(0.4, "saver", 120)
    assert seller.revenue == 50 + 80 + 120
    assert seller.finish() == seller.finish() == seller.revenue == 50 - 40 + 120
    with pytest.raises(InputError, match=r"finished. Call reset"):
        seller.offer(1, 0, 300)


def test_a_hidden_duration_pays_until_it_is_released():
    seller = Seller("fcfs", HIDDEN)
    brief = seller.offer(0.1, "flex")
    seller.offer(0.2, "saver")
    seller.release(brief, 0.3)
    assert (seller.remaining.tolist(), seller.revenue) == ([1], pytest.approx(60 + 10))
    assert seller.finish() == pytest.approx(60 + 80)


def test_a_known_duration_ends_by_itself_or_early():
    seller = Seller("fcfs", KNOWN)
    short, long = seller.offer(0.1, "saver", duration=0.3), seller.offer(0.1, "flex", 150, 0.5)
    assert (short.price, long.duration) == (pytest.approx(30), 0.5)
    seller.release(long, 0.2)
    assert (seller.remaining.tolist(), seller.revenue) == ([1], pytest.approx(10 + 30))
    seller.advance(0.9)
    assert (seller.remaining.tolist(), seller.revenue) == ([2], pytest.approx(30 + 30))


def test_early_releases_among_many_known_durations():
    rng = random.Random(0)
    seller = Seller("fcfs", KNOWN.replace(capacities=[1000]))
    ends = {}
    for time in np.linspace(0, 1, 600):
        sale = seller.offer(time, "saver", duration=rng.random() / 2)
        ends[sale] = time + sale.duration
        early = rng.choice(list(ends))
        if ends[early] > time:
            seller.release(early, time)
            ends[early] = time
        assert seller.remaining[0] == 1000 - sum(end > time for end in ends.values())
    held = sum(min(end, 1) - sale.time for sale, end in ends.items())
    assert seller.finish() == pytest.approx(100 * held)


@pytest.mark.parametrize("releases_first", [True, False])
def test_a_known_duration_may_be_released_once_just_as_it_ends(releases_first):
    seller = Seller("fcfs", KNOWN.replace(capacities=[1]))
    sale = seller.offer(0.1, 0, duration=0.2)
    if releases_first:
        seller.release(sale, 0.1 + 0.2)
    assert seller.offer(0.3, 0, duration=0.2)
    if not releases_first:
        seller.release(sale, 0.1 + 0.2)
    assert seller.remaining.tolist() == [0]
    with pytest.raises(InputError, match="already released"):
        seller.release(sale, 0.3)


def test_time_cannot_creep_backwards_in_steps_of_rounding():
    seller = Seller("fcfs", TEXTBOOK)
    seller.advance(0.5)
    seller.advance(0.5 - 0.8e-12)
    with pytest.raises(InputError, match="backwards"):
        seller.advance(0.5 - 1.6e-12)


def assert_refused(seller, message, call, *arguments):
    before = pickle.dumps(seller)
    with pytest.raises(InputError, match=message):
        call(*arguments)
    assert pickle.dumps(seller) == before


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (TEXTBOOK, (0.4, 0), "time is 0.4, but the seller has reached time 0.5"),
        (TEXTBOOK, (math.nan, 0), "time is nan; use a number from 0 to 1"),
        (TEXTBOOK, (-0.1, 0), "time is -0.1; use"),
        (TEXTBOOK, (30, 0), "time is 30; use"),
        (TEXTBOOK, (10**400, 0), "time is 1000.*; use"),
        (TEXTBOOK, ("0.6", 0), "time is '0.6'; use"),
        (TEXTBOOK, (0.6, "savr"), "Unknown class 'savr'. Did you mean 'saver'"),
        (TEXTBOOK, (0.6, 2), "customer_class is 2; .* from 0 to 1"),
        (TEXTBOOK, (0.6, -1), "customer_class is -1"),
        (TEXTBOOK, (0.6, 0.5), "customer_class is 0.5"),
        (TEXTBOOK, (0.6, True), "customer_class is True"),
        (TEXTBOOK, (0.6, [0]), r"customer_class is \[0\]"),
        (TEXTBOOK, (0.6, 1, 95), "price is 95, but .* price of 100. .* price_cv"),
        (TEXTBOOK, (0.6, 1, None, 0.1), "duration is 0.1, but .* have none"),
        (BOOKINGS, (0.6, 1), "price is missing"),
        (BOOKINGS, (0.6, 1, -5), "price is -5; use a finite, non-negative"),
        (BOOKINGS, (0.6, 1, math.nan), "price is nan"),
        (BOOKINGS, (0.6, 1, math.inf), "price is inf"),
        (HIDDEN, (0.6, 1, None, 0.1), "durations are hidden"),
        (HIDDEN.replace(price_cv=1), (0.6, 1), "price is missing.* for the mean duration"),
        (KNOWN, (0.6, 1), "duration is missing"),
        (KNOWN, (0.6, 1, None, -1), "duration is -1"),
        (KNOWN, (0.6, 1, None, math.nan), "duration is nan"),
        (KNOWN, (0.6, 1, 10, 0.2), "price is 10, but .* price of 20"),
        (KNOWN.replace(price_cv=1), (0.6, 1, 5, 0), "duration is 0, but a price is paid over time"),
    ],
)
def test_a_bad_offer_is_refused_and_changes_nothing(problem, arguments, message):
    seller = Seller("t2", problem)
    seller.advance(0.5)
    assert_refused(seller, message, seller.offer, *arguments)


@pytest.mark.parametrize(
    ("problem", "marks"), [(BOOKINGS, {"price": 90}), (HIDDEN, {}), (KNOWN, {"duration": 0.5})]
)
def test_a_bad_release_is_refused_and_changes_nothing(problem, marks):
    seller = Seller("fcfs", problem)
    of_last_episode = seller.offer(0.1, 0, **marks)
    seller.reset()
    released = seller.offer(0.1, 0, **marks)
    seller.release(released, 0.2)
    on_hand = seller.offer(0.3, 0, **marks)
    anothers = Seller("fcfs", problem).offer(0.1, 0, **marks)
    for sale, time, message in [
        (released, 0.4, "already released"),
        (anothers, 0.4, "belongs to another seller"),
        (of_last_episode, 0.4, "cannot be released in episode 1"),
        (None, 0.4, "sale is None"),
        (on_hand._replace(time="0.3"), 0.4, "sale.time is '0.3'"),
        (on_hand, 0.2, "backwards"),
        (on_hand, math.nan, "time is nan"),
    ]:
        assert_refused(seller, message, seller.release, sale, time)


def test_a_release_is_refused_where_nothing_is_left_to_come_back():
    seller = Seller("fcfs", TEXTBOOK)
    assert_refused(seller, "never comes back", seller.release, seller.offer(0.1, 0), 0.2)
    seller = Seller("fcfs", KNOWN)
    sale = seller.offer(0.1, 0, duration=0.1)
    assert_refused(seller, "duration of 0.1 ended before time 0.3", seller.release, sale, 0.3)


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        (KeyError("seats"), PolicyError, r"'Obedient' failed in the offer at time 0.5: .*line \d"),
        ("yes", PolicyError, "return True or False"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_an_offer_on_which_the_policy_fails_counts_as_rejected(answer, error, message):
    policy = Obedient()
    seller = Seller(policy, BOOKINGS)
    policy.answer = answer
    with pytest.raises(error, match=message):
        seller.offer(0.5, 0, 250)
    assert (seller.time, seller.remaining.tolist(), seller.revenue) == (0.5, [1], 0)
    policy.answer = True
    assert seller.offer(0.5, 0, 250).number == 1


@pytest.mark.parametrize("method", ["offer", "release", "advance", "finish", "reset"])
def test_a_policy_cannot_change_its_seller_while_it_decides(method):
    policy = Obedient()
    seller = Seller(policy, HIDDEN)
    sale = seller.offer(0.1, 0)
    arguments = {"offer": (0.2, 0), "release": (sale, 0.2), "advance": (0.3,)}.get(method, ())
    policy.accept = lambda *_: getattr(seller, method)(*arguments)
    with pytest.raises(PolicyError, match="called while its policy was deciding"):
        seller.offer(0.2, 1)
    seller.release(sale, 0.2)
    assert seller.remaining.tolist() == [2]


def test_a_failed_reset_must_be_repeated():
    policy = Coin()
    seller = Seller(policy, TEXTBOOK)
    seller.advance(0.5)
    policy.reset = None
    with pytest.raises(PolicyError, match="'Coin' failed in episode 1"):
        seller.reset()
    assert_refused(seller, "Call reset", seller.offer, 0.6, 0)
    del policy.reset
    seller.reset()
    assert "episode 1, time 0>" in repr(seller)


def test_several_runs_are_refused_with_the_fix(tmp_path):
    for name in ("seed-0", "seed-1"):
        (tmp_path / name).mkdir()
    for runs in (rm_gym.Runs(["t2", "lp"]), tmp_path, f"{tmp_path}/seed-*"):
        with pytest.raises(InputError, match=r"2 policies.* runs.policies\[0\]"):
            Seller(runs, TEXTBOOK)


def test_the_notes_are_those_of_evaluate_and_are_printed():
    seller = Seller("t2,safety=1", TEXTBOOK, forecast="unknown")
    notes = rm_gym.evaluate(TEXTBOOK, "t2,safety=1", 1, forecast="unknown").notes
    assert seller.notes == notes == repr(seller).splitlines()[1:]
    assert len(notes) == 2


@pytest.mark.parametrize(
    ("problem", "marks"),
    [(TEXTBOOK, {}), (BOOKINGS, {"price": 90}), (HIDDEN, {}), (KNOWN, {"duration": 3e-4})],
    ids=["textbook", "bookings", "hidden", "known"],
)
def test_memory_does_not_grow_with_offers_that_were_rejected_or_released(problem, marks):
    seller = Seller("fcfs", problem)
    sizes = []
    latest = None
    for number in range(10_001):
        time = number / 10_000
        if latest and number % 4 == 0 and problem in (BOOKINGS, HIDDEN):
            seller.release(latest, time)
        latest = seller.offer(time, 0, **marks) or latest
        if number % 5_000 == 0:
            sizes.append(len(pickle.dumps(seller)))
    assert max(sizes) < sizes[0] + 500
    assert problem is TEXTBOOK or latest.number > 9_990
