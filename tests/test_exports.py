"""Tables as reservation systems export them. All rows are invented."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import rm_gym
from rm_gym import InputError
from rm_gym.support import limits

MONDAY = pd.Timestamp("2024-01-01")
WEEKS = {"start": "2024-02-12", "end": "2024-03-03", "horizon": 14}


def days(count):
    return pd.to_timedelta(count, unit="D")


def stays(seed=0, count=500, span=77):
    rng = np.random.default_rng(seed)
    arrival = MONDAY + days(rng.integers(0, span, count))
    lead, nights = rng.integers(0, 12, count), rng.integers(1, 5, count)
    cancelled = pd.Series(arrival - days((lead * rng.random(count)).astype(int)))
    return pd.DataFrame(
        {
            "booked": arrival - days(lead),
            "arrival": arrival,
            "nights": nights,
            "price": rng.integers(50, 150, count) * nights,
            "cancelled": cancelled.where(rng.random(count) < 0.3),
        }
    )


def played(table, capacity=6, **options):
    return rm_gym.backtest(table, capacity, ["fcfs"], **WEEKS | options)


def money(result):
    return pytest.approx([*result.hindsight, *result.revenue["fcfs"]])


def words(t, kept, cancelled):
    return np.where(t.cancelled.isna(), kept, cancelled)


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


def test_an_archive_is_read_within_the_limit(tmp_path, monkeypatch):
    text = stays().to_csv(index=False)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/a.csv", text)
        archive.writestr("readme.txt", "Hello")
    for name in ("a.csv.gz", "a.zip"):
        assert played(tmp_path / name).hindsight.tolist() == played(stays()).hindsight.tolist()
    monkeypatch.setattr(limits, "DATA_BYTES", limits.DATA_BYTES._replace(most=len(text) - 1))
    for name in ("a.csv.gz", "a.zip"):
        with pytest.raises(InputError, match="Unpacked"):
            played(tmp_path / name)


def test_an_unknown_status_is_asked_for_and_an_undated_cancellation_is_drawn():
    table = stays().assign(Status=lambda t: words(t, "Checked out", "Z")).drop(columns="cancelled")
    with pytest.raises(InputError, match=rf"'Z' \({(table.Status == 'Z').sum()}: unknown"):
        played(table)
    result = played(table, status={"z": "cancelled"})
    assert result.hindsight.tolist() == played(stays()).hindsight.tolist()
    assert "each was drawn" in result.cautions[0]
    ignored = played(table, status={"Z": "ignore"})
    assert ignored.cancellations["fcfs"].sum() == 0 < result.cancellations["fcfs"].sum()


def test_two_hotels_are_refused_or_each_has_its_own_rooms():
    parts = [stays(0).assign(Hotel="Harbour"), stays(1).assign(Hotel="Hill")]
    both = pd.concat(parts)
    with pytest.raises(InputError, match=r"--where 'Hotel=Harbour'.*--inventory 'Hotel'"):
        played(both)
    alone = [played(both, n, where={"hotel": name}) for name, n in (("harbour", 6), ("Hill", 3))]
    together = played(both, {"Harbour": 6, "Hill": 3}, inventory="Hotel")
    assert together.hindsight == pytest.approx(alone[0].hindsight + alone[1].hindsight)
    assert alone[0].hindsight.tolist() == played(parts[0]).hindsight.tolist()
    assert "Room Type" in played(both.rename(columns={"Hotel": "Room Type"})).cautions[0]


def test_trains_have_their_own_seats_and_their_own_status():
    table = pd.DataFrame({"Date of Journey": MONDAY + days(np.arange(40) // 4), "Price": 10})
    table["Date of Purchase"], table["Price"] = table["Date of Journey"], [10, 20, 30, 40] * 10
    table["Time of Purchase"] = ["07:00:00", "06:00:00"] * 20
    table["Departure Time"] = ["08:00", "08:00", "17:30", "17:30"] * 10
    table["Journey Status"] = ["On Time", "Cancelled"] * 20
    with pytest.raises(InputError, match="several departures"):
        rm_gym.backtest(table, 1, ["fcfs"])
    result = rm_gym.backtest(table, 1, ["fcfs"], inventory="Departure Time")
    assert {*result.hindsight, *result.revenue["fcfs"]} == {60}
    assert "'Journey Status' was not used" in result.cautions[0]


def test_bad_rows_are_counted_and_can_be_skipped():
    table = stays().astype(object)
    table.loc[[3, 5], "arrival"], table.loc[8, "price"] = "2023-02-29", "free?"
    with pytest.raises(InputError, match=r"row 3.*3 rows cannot be right; --skip-bad-rows"):
        played(table)
    result = played(table, skip_bad_rows=True)
    assert [*result.hindsight, *result.revenue["fcfs"]] == money(played(table.drop([3, 5, 8])))
    assert "3 rows cannot be right" in result.cautions[0]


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


def test_a_shuffle_forgets_the_order_of_the_file():
    table = stays(count=1500).drop_duplicates(["booked", "arrival", "nights", "price"])
    first, second, other = (
        played(one, shuffle=True, seed=seed)
        for one, seed in ((table, 0), (table.sort_values("cancelled"), 0), (table, 1))
    )
    assert first.summary() == second.summary()
    assert first.revenue["fcfs"].tolist() != other.revenue["fcfs"].tolist()


def test_a_repeated_id_that_is_no_stay_is_refused():
    table = stays().assign(**{"Reservation Number": lambda t: t.index.where(t.index != 9, 4)})
    with pytest.raises(InputError, match="'Reservation Number' has '4' in rows 4, 9"):
        played(table)
    assert played(table, columns={"id": "none"}).episodes == 3


@pytest.mark.parametrize("seed", range(3))
def test_rows_dated_after_a_week_change_nothing_about_it(seed):
    class Spy:
        def reset(self, problem, rng):
            seen.append((problem, rng.random()))

        def accept(self, time, customer_class, remaining, price):
            seen.append((time, customer_class, price))
            return True

    monday = MONDAY + days(7 * (6 + 5 * seed))
    table = stays(seed, 3000, 200).assign(rooms=1, segment=lambda t: t.price % 3, Hotel="b")
    later = table.booked > monday + days(6)
    altered = table[later].assign(rooms=2, segment="new", Hotel="a", price=999)
    altered["arrival"] += days(40)
    altered["cancelled"] = pd.NaT
    weeks = []
    for rows in (table[~later], table, pd.concat([altered, table[~later], altered])):
        seen, options = [], {"start": monday, "end": monday + days(6), "inventory": "Hotel"}
        result = rm_gym.backtest(rows, 9, {"s": Spy(), "t2": "t2"}, by="segment", **options)
        weeks.append((seen, result.calendar.horizon, result.summary()["policies"]))
    assert weeks[0] == weeks[1] == weeks[2]


def test_the_headline_the_cautions_and_what_was_sold_reach_every_output(cli, tmp_path):
    table = stays()
    kept = table[table.cancelled.isna()]
    nights = pd.Series(
        [row.arrival + days(n) for row in kept.itertuples() for n in range(row.nights)]
    )
    peak, rates = nights.value_counts().max(), (kept.price / kept.nights).repeat(kept.nights)
    table.to_csv(tmp_path / "a.csv", index=False)
    command = ["backtest", tmp_path / "a.csv", "--capacity", "50%", "-p", "fcfs", "-p", "bayes"]
    command += ["--from", WEEKS["start"], "--to", WEEKS["end"], "--workers", 1]
    done = cli(*command, "--out", tmp_path / "r.json", "--report", tmp_path / "r.html")
    headline = f"With {peak // 2} of the {peak} rooms that the table shows in use, bayes would"
    assert " ".join(done.out.split()).startswith(headline)
    assert done.out.index("Caution: The capacity is not") < done.out.index("as sold")
    summary = json.loads(cli(*command, "--json").out)
    assert summary == rm_gym.Result.load(tmp_path / "r.json").summary()
    assert summary["notes"][: len(summary["cautions"])] == summary["cautions"] != []
    sold = rates[nights.between(WEEKS["start"], WEEKS["end"]).to_numpy()].sum()
    assert 3 * summary["as_sold"] == pytest.approx(sold)
    page = (tmp_path / "r.html").read_text()
    parts = [headline, "earned in all", "Cautions", "How the table was read", "Regret is"]
    assert sorted(parts, key=page.index) == parts
