"""From a table of bookings to a fitted problem and a backtest."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES
from scipy.optimize import linprog

import rm_gym
from rm_gym import Cancellations, InputError, InputWarning, Problem, TimeVarying, Uncertain
from rm_gym.results.statistics import estimate

TABLE = EXAMPLES / "bookings.csv"
MONDAY = pd.Timestamp("2024-01-01")
AUTUMN = {"by": "segment", "start": "2025-09-01", "end": "2025-10-12"}


@pytest.fixture(scope="module")
def frame():
    return pd.read_csv(TABLE, parse_dates=["booked", "arrival", "cancelled"])


@pytest.fixture(scope="module")
def short(frame):
    return frame[frame.arrival < "2024-03-01"].reset_index(drop=True)


def days(count):
    return pd.to_timedelta(count, unit="D")


def same(first, second):
    return first.problem.replace(name="") == second.problem.replace(name="") and all(
        np.array_equal(a.cancelled, b.cancelled, equal_nan=True)
        and np.allclose(a.prices, b.prices)
        and np.array_equal(a.times, b.times)
        for a, b in zip(first.episodes, second.episodes, strict=True)
    )


class Spy:
    def __init__(self):
        self.forecasts = []

    def reset(self, problem, rng):
        self.forecasts.append(problem)

    def accept(self, time, customer_class, remaining):
        return True


def by_hand(frame, monday, rooms):
    """The hindsight optimum and first come, first served, from the table alone."""
    events, stays = [], []
    for row in frame.itertuples():
        first = (row.arrival - monday).days
        nights = [night for night in range(first, first + row.nights) if 0 <= night < 7]
        if nights:
            events.append((row.booked, 0, len(stays)))
            events += [] if pd.isna(row.cancelled) else [(row.cancelled, 1, len(stays))]
            stays.append((np.isin(range(7), nights), row[4] * len(nights), pd.isna(row.cancelled)))
    left, held = np.full(7, rooms), set()
    for _, cancels, at in sorted(events):
        if cancels and at in held:
            held.remove(at)
            left += stays[at][0]
        elif not cancels and (left >= stays[at][0]).all():
            held.add(at)
            left -= stays[at][0]
    uses, prices = zip(*((uses, price) for uses, price, kept in stays if kept), strict=True)
    best = linprog(-np.array(prices), np.transpose(uses) * 1.0, np.full(7, rooms), bounds=(0, 1))
    return -best.fun, sum(stays[at][1] for at in held)


def test_hindsight_and_fcfs_match_a_replay_of_the_table_by_hand(frame):
    # With so short a horizon, many bookings and cancellations come before sales open.
    result = rm_gym.backtest(TABLE, 12, ["fcfs"], horizon=20, **AUTUMN)
    assert result.calendar.dates == [
        datetime.date(2025, 9, 1) + datetime.timedelta(7 * n) for n in range(6)
    ]
    expected = [by_hand(frame, pd.Timestamp(date), 12) for date in result.calendar.dates]
    np.testing.assert_allclose(np.transpose(expected), [result.hindsight, result.revenue["fcfs"]])


@pytest.mark.parametrize("start", ["2025-09-01", "2024-06-03"])
def test_a_forecast_owes_nothing_to_episodes_that_had_not_ended(frame, start):
    def forecast(table):
        week = {"start": start, "end": pd.Timestamp(start) + days(6)}
        result = rm_gym.backtest(table, 12, {"spy": (spy := Spy())}, by="segment", **week)
        return spy.forecasts[0], result.calendar.horizon

    before, horizon = forecast(frame)
    opening = pd.Timestamp(start) + days(7 - horizon)
    boundary = opening - days(opening.weekday())
    changed, later = frame.copy(), frame.arrival >= boundary
    changed.loc[later, "nightly price"] *= 3
    changed.loc[later & (frame.nights > 1), "booked"] -= days(200)
    changed.loc[later, ["segment", "cancelled"]] = ["unheard of", pd.NaT]
    assert forecast(pd.concat([changed, changed[later]]))[0] == before
    changed.loc[frame.arrival == boundary - days(1), "nightly price"] *= 2
    assert forecast(changed)[0] != before


def known_problem(usage, **more):
    early, late = [3, 2, 1, 0.5], [0.2, 1, 2, 5]
    profile = np.transpose([early, late, early])
    hazard = [[0.5, 0.2, 1.0], [1.2, 0.2, 0.0]]
    return Problem(
        [100, 260, 150],
        [30, 12, 20],
        np.full(len(usage), 20),
        usage,
        price_cv=[0.1, 0.2, 0.3],
        demand=Uncertain(0.25, base=TimeVarying(profile)),
        cancellations=Cancellations(hazard, **more),
    )


def sampled_table(problem, episodes, span, ends):
    """Sales last `span` days, and episode n's end on the day `ends(n)`."""
    parts = []
    for number, episode in enumerate(rm_gym.sample_arrivals(problem, episodes, seed=1)):
        opens = ends(number) - days(span - 1)
        booked, cancelled = (
            opens + days(np.minimum(np.floor(one * span), span - 1))
            for one in (episode.times, episode.cancelled)
        )
        parts.append(
            pd.DataFrame(
                {
                    "booked": booked,
                    "cancelled": cancelled,
                    "price": episode.prices,
                    "j": episode.classes,
                    "last": ends(number),
                }
            )
        )
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("kind", ["trips", "stays"])
def test_a_fit_recovers_the_problem_that_was_sampled(kind):
    episodes, span = 400, 100
    if kind == "trips":
        truth = known_problem([[1, 1, 0], [0, 1, 1]], no_show=[0.1, 0, 0.2])
        table = sampled_table(truth, episodes, span, lambda n: MONDAY + days(n))
        table = table.assign(
            departure=table["last"], route=table.j.map(dict(enumerate(["AB", "AB;BC", "BC"])))
        )
        problem, _ = rm_gym.fit(table, {"AB": 20, "BC": 20}, horizon=span)
    else:
        truth = known_problem(np.transpose([np.arange(7) < nights for nights in (1, 7, 3)]) * 1)
        table = sampled_table(truth, episodes, span, lambda n: MONDAY + days(7 * n))
        table = table.assign(arrival=table["last"], nights=table.j.map({0: 1, 1: 7, 2: 3}))
        problem, _ = rm_gym.fit(table, 20, horizon=span + 6)
    assert problem.demand.cv == pytest.approx(0.25, abs=0.04)
    drawn = rm_gym.sample_arrivals(problem, 2000)
    classes, prices, cancelled = (
        np.concatenate([getattr(one, key) for one in drawn])
        for key in ("classes", "prices", "cancelled")
    )
    for j, rows in table.groupby("j"):
        alike = (truth.usage[:, [j]] == problem.usage).all(axis=0)
        rate, noise = problem.rates[alike].sum(), 4 / np.sqrt(len(rows))
        assert rate == pytest.approx(truth.rates[j], rel=noise + 4 * 0.25 / np.sqrt(episodes))
        own = alike[classes]
        assert prices[own].mean() == pytest.approx(truth.prices[j], rel=noise * 0.3)
        assert prices[own].std() / prices[own].mean() == pytest.approx(truth.price_cv[j], abs=0.02)
        assert np.isfinite(cancelled[own]).mean() == pytest.approx(
            rows.cancelled.notna().mean(), abs=noise / 2
        )
        for time in (0.2, 0.5, 0.8, 0.95):
            fitted_time = (1 + time * span) / (span + 1 + 6 * (kind == "stays"))
            share = problem.expected_after(fitted_time)[alike].sum() / rate
            # The pieces of the fitted curve do not end where those of the true one do.
            assert share == pytest.approx(
                truth.expected_after(time)[j] / truth.rates[j], abs=noise / 2 + 0.02
            )


def test_stays_are_split_with_their_price_and_the_rest_is_counted():
    rows = [(0, 1, 50), (5, 4, 400), (9, 0, 80), (9, 1, 0), (9, 1, -5), (15, 1, 60), (20, 1, 70)]
    table = pd.DataFrame(rows, columns=["day", "nights", "price"])
    table = table.assign(arrival=MONDAY + days(table.day), **{"lead time": 0})
    fitted = rm_gym.fit(table, 0.5)
    assert [one.prices.tolist() for one in fitted.episodes] == [[50, 200], [200], [60, 70]]
    assert fitted.problem.class_names[fitted.episodes[1].classes[0]] == "Mon to Tue"
    notes = " ".join(fitted.notes)
    for part in (
        "1 without nights and 2 without a price",
        "1 stays cross",
        "Not used: 'day'",
        "no booking cancels",
    ):
        assert part in notes


VARIANTS = {
    "lead times": lambda t: t.assign(booked=(t.arrival - t.booked).dt.days).rename(
        columns={"booked": "LeadTime (days)"}
    ),
    "departures": lambda t: t.assign(nights=t.arrival + days(t.nights)).rename(
        columns={"nights": "Check-out"}
    ),
    "totals": lambda t: t.assign(Total=t.pop("nightly price") * t.nights),
    "per night": lambda t: t.rename(columns={"nightly price": "Price (per night)"}),
    "day first": lambda t: t.assign(
        **{c: t[c].dt.strftime("%d.%m.%Y %H:%M") for c in ("booked", "arrival", "cancelled")}
    ),
    "month first": lambda t: t.assign(
        **{c: t[c].dt.strftime("%m/%d/%y") for c in ("booked", "arrival", "cancelled")}
    ),
    "month names": lambda t: t.assign(arrival=t.arrival.dt.strftime("%a %d %b %Y")),
    "money": lambda t: t.assign(**{"nightly price": t["nightly price"].map("€ {},00".format)}),
    "sum row": lambda t: pd.concat(
        [
            t.astype(str).replace(["NaT", "nan"], ""),
            pd.DataFrame([{"booked": "Total", "nights": 999}]),
        ]
    ),
}


@pytest.mark.parametrize("suffix", ["frame", ".tsv"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_tables_as_people_write_them_give_the_same_fit(short, variant, suffix, tmp_path):
    table = VARIANTS[variant](short.copy())
    if suffix != "frame":
        table.to_csv(table := tmp_path / "table.tsv", sep="\t", index=False)
    assert same(rm_gym.fit(table, 5, by="segment"), rm_gym.fit(short, 5, by="segment"))


def test_a_workbook_and_named_columns_give_the_same_fit(short, tmp_path):
    short.rename(columns={"booked": "Made", "nightly price": "price"}).to_excel(tmp_path / "a.xlsx")
    assert "'Made' was taken as booked" in rm_gym.fit(tmp_path / "a.xlsx", 5).cautions[0]
    with pytest.raises(InputError, match=r"Missing: booked or lead time.*--column"):
        rm_gym.fit(short.drop(columns="booked"), 5)
    columns = {"booked": "made", "nightly price": "price"}
    assert same(rm_gym.fit(tmp_path / "a.xlsx", 5, columns=columns), rm_gym.fit(short, 5))


def test_day_and_month_in_doubt_are_asked_for():
    dates = [f"0{day}/03/2025" for day in (1, 2, 3, 4)]
    table = pd.DataFrame({"departure": dates, "days before": 0, "price": 9, "seats": 2})
    with pytest.raises(InputError, match=r"01 March 2025 or 03 January 2025.*--date-order"):
        rm_gym.fit(table, 1)
    assert rm_gym.fit(table, 1, date_order="mdy").dates[1] == datetime.date(2025, 2, 3)


def changed(table, **cells):
    table = table.astype(object)
    for column, value in cells.items():
        table.loc[7, column] = value
    return table


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (
            lambda t: changed(t, booked="2030-01-01"),
            {},
            "row 7, column 'booked'.*after its arrival",
        ),
        (
            lambda t: changed(t, cancelled="2001-01-01"),
            {},
            "row 7, column 'cancelled'.*before its booking",
        ),
        (lambda t: changed(t, arrival="31 June 2024"), {}, "row 7, column 'arrival'.*not a date"),
        (lambda t: changed(t, nights=1.5), {}, "row 7, column 'nights'.*whole number"),
        (lambda t: changed(t, cancelled="yes, 2"), {}, "the day of the cancellation"),
        (lambda t: t.assign(status=t.cancelled.isna()), {"by": "status"}, "exactly who cancelled"),
        (lambda t: t, {"by": "segmnt"}, "Did you mean 'segment'"),
        (lambda t: t, {}, "too little history.*Shorten --horizon"),
        (
            lambda t: t,
            {"horizon": 7, "start": "2024-01-08"},
            "too little history.*--from 2024-01-22",
        ),
        (lambda t: t, {"start": "2031-01-01"}, "No whole episode"),
    ],
)
def test_bad_tables_are_refused_with_the_place_and_the_fix(short, edit, options, message):
    with pytest.raises(InputError, match=message):
        rm_gym.backtest(edit(short), 12, ["fcfs"], **options)


def test_a_capacity_that_never_binds_is_pointed_out(short):
    with pytest.warns(InputWarning, match="never binds"):
        rm_gym.fit(short, 500)
    for rooms in (500, 5):
        notes = rm_gym.backtest(short, rooms, ["fcfs"], horizon=7).notes
        assert any("never binds" in note for note in notes) == (rooms == 500)


def test_a_route_and_a_party_that_were_never_seen_are_played():
    table = pd.DataFrame(
        {
            "departure": MONDAY + days(np.arange(60) // 3),
            "days before": 0,
            "route": "AB",
            "fare": 50.0,
            "seats": 1,
        }
    )
    table.loc[59, ["route", "fare", "seats"]] = ["ab; BC", 900, 2]
    result = rm_gym.backtest(table, {"AB": 4, "BC": 2}, ["fcfs", "bayes"])
    assert result.hindsight[-1] == result.revenue["bayes"][-1] == 1000
    with pytest.raises(InputError, match="'BC' has no capacity"):
        rm_gym.backtest(table, {"AB": 4})


@pytest.mark.usefixtures("quick_training")
def test_the_commands_fit_train_backtest_and_report(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = [TABLE, "--capacity", 12, "--by", "segment"]
    assert cli("fit", *table, "--to", "2025-06-29", "--out", "p.toml", "--log", "log.csv").code == 0
    fitted = rm_gym.fit(TABLE, 12, by="segment", end="2025-06-29")
    assert rm_gym.load_problem("p.toml") == fitted.problem
    replayed = rm_gym.evaluate("p.toml", ["fcfs"], arrivals="log.csv")
    np.testing.assert_array_equal(
        replayed.hindsight,
        rm_gym.evaluate(fitted.problem, ["fcfs"], arrivals=fitted.episodes).hindsight,
    )
    assert "cv" in cli("show", "p.toml", "--episodes", 5).out
    assert cli("train", "p.toml", "--out", "agent", "--steps", 500, "--num-envs", 16).code == 0
    play = ["backtest", *table, "--from", "2025-09-01", "--to", "2025-10-12", "--json"]
    play += ["-p", "fcfs", "-p", "bayes", "-p", "agent"]
    done = cli(*play, "--out", "r.json", "--report", "r.html")
    assert "seen the future unless that fit ended by 2025-0" in json.loads(done.out)["notes"][-1]
    assert json.loads(done.out).keys() == replayed.summary().keys()
    assert json.loads(done.out) == rm_gym.Result.load("r.json").summary()
    page = Path("r.html").read_text()
    for part in ("Index by date", "booking curve", "more than fcfs", "requests that were accepted"):
        assert part in page


def test_workers_change_nothing():
    one, two = (rm_gym.backtest(TABLE, 12, ["t2", "bayes"], workers=n, **AUTUMN) for n in (1, 2))
    assert one.summary() == two.summary()


def test_intervals_allow_for_neighbours_being_alike():
    rng, series = np.random.default_rng(0), np.zeros((52, 400))
    for week in range(52):
        series[week] = (0.7 * series[week - 1] if week else 0) + rng.normal(size=400)
    covered = {
        serial: np.mean(
            [abs((one := estimate(values, serial)).mean) < one.halfwidth for values in series.T]
        )
        for serial in (False, True)
    }
    assert covered[False] < 0.7 < 0.9 < covered[True]


def test_a_replay_far_from_its_forecast_is_noted():
    problem = rm_gym.load_problem("busy-hotel")

    def notes(source):
        return " ".join(
            rm_gym.evaluate(problem, ["fcfs"], arrivals=rm_gym.sample_arrivals(source, 200)).notes
        )

    assert notes(problem) == ""
    assert re.search(r"there were 2\d% more than planned", notes(problem.with_demand_scaled(1.24)))
    assert "prices were 20% lower" in notes(problem.replace(prices=0.8 * problem.prices))
    assert "0% cancelled" in notes(problem.replace(cancellations=Cancellations()))
    assert "requests came" in notes(
        problem.replace(demand=TimeVarying(np.outer([1, 0], problem.rates)))
    )
    assert "of other classes" in notes(problem.replace(rates=problem.rates[::-1]))


def test_the_example_table_is_what_its_script_writes(tmp_path):
    import runpy

    runpy.run_path(EXAMPLES / "make_bookings.py")["write"](tmp_path / "bookings.csv")
    assert (tmp_path / "bookings.csv").read_text() == TABLE.read_text()
