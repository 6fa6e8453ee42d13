"""Columns find their roles in tables as reservation systems export them."""

import pandas as pd
import pytest
from booking_tables import days, money, played, same, stays, words

import rm_gym
from rm_gym import InputError


def test_a_workbook_and_named_columns_give_the_same_fit(short, tmp_path):
    short.rename(columns={"booked": "Made", "nightly price": "price"}).to_excel(tmp_path / "a.xlsx")
    assert "'Made' was taken as booked" in rm_gym.fit(tmp_path / "a.xlsx", 5).cautions[0]
    with pytest.raises(InputError, match=r"Missing: booked or lead time.*--column"):
        rm_gym.fit(short.drop(columns="booked"), 5)
    columns = {"booked": "made", "nightly price": "price"}
    assert same(rm_gym.fit(tmp_path / "a.xlsx", 5, columns=columns), rm_gym.fit(short, 5))


LAYOUTS = {
    "a travel agency's": lambda t: {
        "Book number": t.index, "Booked by": "A", "Check-in": t.arrival,
        "Check-out": t.arrival + days(t.nights), "Booked on": t.booked,
        "Status": words(t, "ok", "cancelled_by_guest"), "Price": t.price.map("{} EUR".format),
        "Duration (nights)": t.nights, "Cancellation date": t.cancelled,
    },
    "a rate that is a name": lambda t: {
        "Created": t.booked, "Canceled": t.cancelled, "Arrival": t.arrival + pd.Timedelta("15h"),
        "Count (nights)": t.nights, "Rate": "Flexible", "Average rate": t.price / t.nights,
    },
    "codes": lambda t: {
        "INSERT_DATE": t.booked.dt.strftime("%d-%b-%y"), "NIGHTS": t.nights,
        "ARRIVAL": t.arrival.dt.strftime("%d-%b-%y"), "RATE_AMOUNT": t.price / t.nights,
        "RESV_STATUS": words(t, "CKOT", "CXL"), "CXL_DATE": t.cancelled.dt.strftime("%d-%b-%y"),
    },
    "a deposit and a rate beside the total": lambda t: t.drop(columns="price").assign(
        **{"Amount Paid": 10, "Price": t.price / t.nights, "Grand Total": t.price}
    ),
    "parts and a flag": lambda t: {
        "lead_time": (t.arrival - t.booked).dt.days, "arrival_year": t.arrival.dt.year,
        "arrival_month": t.arrival.dt.month_name(), "arrival_date": t.arrival.dt.day,
        "no_of_week_nights": t.nights - t.nights // 2, "no_of_weekend_nights": t.nights // 2,
        "total": t.price, "IsCanceled": words(t, 0, 1),
        "ReservationStatusDate": t.cancelled.fillna(t.arrival + days(t.nights)),
    },
    "never in 9999": lambda t: t.assign(cancelled=words(t, "9999-12-31", t.cancelled.astype(str))),
    "a status under any heading": lambda t: t.rename(columns={"cancelled": "status date"}).assign(
        Outcome=words(t, "Checked out", "Cancelled")
    ),
    "a row for each night": lambda t: (rows := t.loc[t.index.repeat(t.nights)]).assign(
        **{"Booking ID": rows.index, "price": None, "ADR": rows.price / rows.nights},
        night=rows.arrival + days(rows.groupby(level=0).cumcount()),
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_tidy_tables_money(layout, tmp_path):
    pd.DataFrame(LAYOUTS[layout](stays())).to_csv(tmp_path / "a.csv", index=False)
    result, tidy = played(tmp_path / "a.csv"), played(stays())
    assert [*result.hindsight, *result.revenue["fcfs"]] == money(tidy)
    assert result.cautions == tidy.cautions
