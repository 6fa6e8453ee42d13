"""A backtest decides each visit once, and a policy carries what it admitted into the next day."""

import numpy as np
import pandas as pd
import pytest
from booking_tables import visits

import rm_gym

FIRST_DAY = pd.Timestamp("2025-03-03")
FIRST_PLAYED = pd.Timestamp("2025-03-10")


def random_visits(seed, longest_hours, days=16, count=120):
    rng = np.random.default_rng(seed)
    starts = FIRST_DAY + pd.to_timedelta(np.sort(rng.integers(0, days * 1440, count)), "min")
    minutes = pd.to_timedelta(rng.integers(10, longest_hours * 60, count), "min")
    columns = {"price": rng.integers(1, 30, count), "units": rng.integers(1, 3, count)}
    return pd.DataFrame({"start": starts, "end": starts + minutes, **columns})


def revenue_in_one_pass(table, capacity, days, accepts):
    """Each day's revenue from one pass through the table, which knows nothing of midnight."""
    admitted = []
    for visit in table[table.end > FIRST_PLAYED].itertuples():
        now = max(visit.start, FIRST_PLAYED)
        in_use = sum(other.units for other in admitted if other.end > now)
        if in_use + visit.units <= capacity and (visit.start < FIRST_PLAYED or accepts(visit)):
            admitted.append(visit)
    revenues = []
    for day in map(pd.Timestamp, days):
        next_day = day + pd.Timedelta(days=1)
        shares = [(min(v.end, next_day) - max(v.start, day)) / (v.end - v.start) for v in admitted]
        revenues.append(np.maximum(shares, 0) @ [visit.price for visit in admitted])
    return revenues


class Dear:
    def accept(self, time, customer_class, remaining, price):
        return price >= 14.5


def accept_all(observations):
    return np.ones(len(observations), int)


@pytest.mark.parametrize(("seed", "longest_hours"), [(0, 5), (1, 20), (2, 90)])
def test_every_form_of_policy_earns_what_one_pass_through_the_table_gives(seed, longest_hours):
    table = random_visits(seed, longest_hours)
    policies = {
        "fcfs": "fcfs",
        "dear": Dear(),
        "portable": rm_gym.BatchPolicy(accept_all, "portable-v2"),
        "fixed width": rm_gym.BatchPolicy(accept_all, "flat"),
    }
    result = rm_gym.backtest(table, 4, policies, start=FIRST_PLAYED.date())
    days = result.calendar.dates
    everyone = revenue_in_one_pass(table, 4, days, lambda visit: True)
    for name in ("fcfs", "portable", "fixed width"):
        assert result.revenue[name] == pytest.approx(everyone)
    dear = revenue_in_one_pass(table, 4, days, lambda visit: visit.price >= 14.5)
    assert result.revenue["dear"] == pytest.approx(dear)
    assert sum(result.causes()["dear"]) == pytest.approx(result.regret["dear"].mean())


def test_hindsight_and_what_was_sold_are_those_of_the_split_episodes_of_a_fit():
    table = random_visits(3, 40)
    result = rm_gym.backtest(table, 4, ["fcfs"], start=FIRST_PLAYED.date())
    problem, episodes = rm_gym.fit(table, 4, start=FIRST_PLAYED.date())
    split = rm_gym.evaluate(problem, "fcfs", arrivals=episodes)
    assert result.hindsight == pytest.approx(split.hindsight, rel=1e-10)
    assert result.as_sold == pytest.approx([episode.prices.sum() for episode in episodes])


def test_the_result_does_not_depend_on_the_workers():
    table = random_visits(4, 6)
    one, two = (rm_gym.backtest(table, 2, ["fcfs", "t2"], workers=count) for count in (1, 2))
    assert any(note.startswith("Running on") for note in one.notes)
    np.testing.assert_equal(one.revenue, two.revenue)


class Witness:
    """Accepts everything, and writes down what it is shown."""

    def __init__(self):
        self.forecasts = []
        self.requests = []

    def reset(self, problem, rng):
        self.forecasts.append(problem)

    def accept(self, now):
        self.requests.append([24 * now.time, 24 * now.duration, now.price, *now.booked, *now.seen])
        return True


OVERNIGHT = ("2025-03-10 22:00-08:00", "2025-03-11 10:00-08:00", 60)
MORNING = ("2025-03-11 06:00-08:00", "2025-03-11 09:00-08:00", 30)


def test_a_policy_sees_a_whole_visit_once_and_then_only_on_hand():
    witness = Witness()
    result = rm_gym.backtest(visits(OVERNIGHT, MORNING), 1, {"w": witness}, start="2025-03-10")
    assert witness.requests[0] == pytest.approx([22, 12, 60, 0, 1])
    assert witness.requests[1:] in ([], [pytest.approx([6, 3, 30, 1, 1])])
    assert result.revenue["w"] == pytest.approx([10, 50])
    assert result.calendar.requests.tolist() == [1, 1]
    assert result.blocking["w"] == pytest.approx([0.5])
    assert result.utilisation["w"] == pytest.approx([12 / 48])
    assert result.breakdown()["w"].requests == pytest.approx([1])
    assert result.breakdown()["w"].sales == pytest.approx([0.5])


def test_a_loss_after_midnight_is_entered_when_the_visit_was_decided():
    class Never:
        def accept(self, time, customer_class, remaining):
            return False

    result = rm_gym.backtest(visits(OVERNIGHT, MORNING), 5, {"n": Never()}, start="2025-03-10")
    lost = 2 * result.breakdown()["n"].wrong_rejects[:, 0]
    assert {time_bin: round(lost[time_bin]) for time_bin in lost.nonzero()[0]} == {4: 30, 18: 60}


@pytest.mark.parametrize(("hidden", "hours"), [(False, 12), (True, 2)])
def test_a_forecast_counts_a_visit_once_and_a_hidden_duration_only_so_far(hidden, hours):
    witness = Witness()
    later = ("2025-03-12 06:00-08:00", "2025-03-12 08:00-08:00", 2)
    table = visits(OVERNIGHT, MORNING, later)
    rm_gym.backtest(table, 1, {"w": witness}, start="2025-03-11", hidden_durations=hidden)
    tuesday, wednesday = witness.forecasts[-2:]
    # Before these two visits came five of two hours, on a day each.
    assert (tuesday.rates, wednesday.rates) == (pytest.approx([1]), pytest.approx([1]))
    assert 24 * tuesday.holding.mean == pytest.approx([(10 + hours) / 6])
    assert 24 * wednesday.holding.mean == pytest.approx([(10 + 12 + 3) / 7])


def test_days_that_hold_only_the_middle_of_a_long_visit_are_played():
    long = ("2025-03-07 12:00-08:00", "2025-04-26 12:00-08:00", 50)
    last = ("2025-04-26 08:00-08:00", "2025-04-26 09:00-08:00", 1)
    result = rm_gym.backtest(visits(long, last), 1, ["fcfs", "lookahead"], start="2025-04-22")
    assert result.revenue["fcfs"] == pytest.approx([1, 1, 1, 1, 0.5])
    assert any(note.startswith("In progress when play begins: 1 visit") for note in result.notes)
