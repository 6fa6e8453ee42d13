"""Tables of bookings as people write them: read alike, refused, or read with a caution."""

import numpy as np
import pandas as pd
import pytest
from booking_tables import MONDAY, days, played, same, stays, words

import rm_gym
from rm_gym import InputError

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


@pytest.mark.parametrize(
    ("edit", "caution"),
    [
        (lambda t: t.sort_values("cancelled"), "within a day tells who cancelled"),
        (lambda t: t.iloc[np.argsort(t.price / t.nights)], "within a day tells the price"),
        (lambda t: t.assign(Folio=words(t, "a", "b")), "'Folio' was not used"),
        (lambda t: t.assign(price=t.price / t.nights), "hardly grows with the nights"),
        (lambda t: t.assign(price=t.price * t.cancelled.isna()), "cancelled rows have no price"),
        (lambda t: t[(t.arrival - MONDAY).dt.days.rsub(17).abs() > 7], "No rows fall in 1 episode"),
    ],
)
def test_what_could_change_the_conclusion_is_a_caution(edit, caution):
    table = stays(count=1500)
    assert [caution in " ".join(played(one).cautions) for one in (table, edit(table))] == [0, 1]


def test_a_timed_status_date_without_a_status_survives_a_row_that_is_left_out():
    table = stays(count=200).drop(columns="cancelled")
    table["booked"] += pd.to_timedelta(table.index % 24, unit="h")
    table.loc[0, "price"] = 0
    with_status_date = table.assign(**{"status date": table.booked + pd.Timedelta(minutes=5)})
    fits = [rm_gym.fit(one, 3) for one in (table, with_status_date)]
    assert fits[0].problem == fits[1].problem


def test_a_departure_time_that_cannot_be_read_is_a_bad_row():
    table = stays(count=200)[["booked", "arrival", "price"]]
    table = table.rename(columns={"arrival": "departure"})
    table["Departure Time"] = ["soon", *["08:15"] * 199]
    with pytest.raises(InputError, match="'soon' is no time of day"):
        rm_gym.fit(table, 1)
    cautions = rm_gym.fit(table, 1, skip_bad_rows=True).cautions
    assert any("'soon' is no time of day" in caution for caution in cautions)
