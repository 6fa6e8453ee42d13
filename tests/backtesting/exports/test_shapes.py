"""The shape of a table, and the times of its visits, are found by headings or by values."""

import re

import numpy as np
import pandas as pd
import pytest
from booking_tables import MONDAY, days

import rm_gym
from rm_gym import InputError

COUNT = 60
NUMBER = pd.Series(range(COUNT))
MINUTES = 20 + NUMBER * 37 % 160
# Four visits a day. The last of each day may cross midnight.
START = (
    MONDAY + days(12 + NUMBER // 4) + pd.to_timedelta(480 + NUMBER % 4 * 290 + NUMBER % 7, "min")
)
END = START + pd.to_timedelta(MINUTES, "min")
SOON_BEFORE = START - pd.Timedelta("5min")
SECONDS = (START - START[0].normalize()).dt.total_seconds().astype(int)
DAY = START.dt.normalize()
BOOKED = DAY - days(1 + NUMBER % 9) + pd.to_timedelta(MINUTES, "min")
LAST_DAY = DAY + days(1 + NUMBER % 3)
ENERGY = 1.25 + NUMBER % 11


def date(moments):
    return moments.dt.strftime("%d.%m.%Y")


def clock(moments):
    return moments.dt.strftime("%H:%M")


def hours(count):
    return pd.Timedelta(hours=count)


@pytest.fixture
def fit(tmp_path):
    def fit_saved(table, delimiter=",", title="", **options):
        text = pd.DataFrame(table).to_csv(index=False, sep=delimiter)
        (tmp_path / "a.csv").write_text(title + text, encoding="utf-8")
        return rm_gym.fit(tmp_path / "a.csv", 0.5, **options)

    return fit_saved


def assert_has_the_visits(fitted):
    """The first day is worked by hand. The visit at 22:33 lasts 131 minutes, 87 on that day."""
    first = fitted.episodes[0]
    np.testing.assert_allclose(first.times * 1440, [480, 771, 1062, 1353])
    np.testing.assert_allclose(first.durations[:3] * 1440, [20, 57, 94])
    assert f"Read {COUNT} visits from {COUNT} rows." in fitted.notes


def assert_is_read_as(shape, fit, table, **options):
    window = 1 if shape == "stays" else None  # The table has too few whole weeks.
    assert f"Read {COUNT} {shape} from {COUNT} rows." in fit(table, window=window, **options).notes


HEADED = {
    "a prefix": {"tpep_pickup_datetime": START, "tpep_dropoff_datetime": END},
    "glued words": {"stoptime": END, "starttime": START, "start station id": 31000 + NUMBER},
    "a unit": {"start_time_ms": 1000 * SECONDS, "end_time_ms": 1000 * (SECONDS + 60 * MINUTES)},
    "a worded duration": {"call_started": START, "wait_s": 5, "talk_duration_min": MINUTES},
    "a request": {"submit_time": START, "duration (min)": MINUTES},
    "a request before the start": {"request_time": SOON_BEFORE, "pickup": START, "dropoff": END},
    "a creation": {"Created": START, "End Time": END, "Amount": 3},
    "a transaction": {"Transaction Date": END, "Start Date": START, "End Date": END, "Cost": 3},
    "a car park": {"Created": SOON_BEFORE, "Entry": START, "Departure": END, "Amount": 3},
    "a station": {"Created": START, "Departure": "Pier", "Pickup": START, "Fare": 3}
    | {"Dropoff": END},
    "hours beside moments": {"created": START, "ended": END}
    | {"startTime": START.dt.hour, "endTime": END.dt.hour},
    "a date between": {"in": clock(START), "date": date(START), "out": clock(END)},
    "a date for a start": {"date": START, "end time": END},
    "a time of connection": {
        "day": date(START),
        "connection time": clock(START),
        "out": clock(END),
    },
}


@pytest.mark.parametrize("form", HEADED)
def test_headings_of_many_kinds_give_the_start_and_the_end(fit, form):
    fitted = fit(HEADED[form])
    assert_has_the_visits(fitted)
    assert not any("by their values" in note for note in fitted.notes)


UNHEADED = {
    "moments": {"반납": END, "대여": START, "id": 1_500_000_000 + NUMBER},
    "dates beside times": {"Fecha_Retiro": date(START), "Fecha_Arribo": date(END)}
    | {"Hora_Retiro": clock(START), "Hora_Arribo": clock(END)},
    "one date": {"Datum": date(START), "Von": clock(START), "Bis": clock(END)},
    "a departure first": {"Departure": START, "Return": END},
    "a change of the record": {"a": START, "b": END, "updated": END + days(3), "made": MONDAY},
    "Unix times": {"a": 1_704_067_200 + SECONDS, "b": 1_704_067_200 + SECONDS + 60 * MINUTES},
}


@pytest.mark.parametrize(("form", "delimiter"), list(zip(UNHEADED, ",;\t|;,", strict=True)))
def test_values_alone_give_the_start_and_the_end_with_a_note(fit, form, delimiter):
    title = f"Bericht\nStart date{delimiter}2024-01-13\n\n"
    fitted = fit(UNHEADED[form], delimiter, title)
    assert_has_the_visits(fitted)
    assert any("by their values" in note for note in fitted.notes)


def test_a_few_ends_before_their_starts_are_bad_rows_and_many_are_no_pair(fit):
    with pytest.raises(InputError, match="2 rows cannot be right"):
        fit({"a": START, "b": END.where(NUMBER % 30 != 9, SOON_BEFORE)})
    with pytest.raises(InputError, match="could not be read as"):
        fit({"a": START, "b": END.where(NUMBER % 3 != 0, SOON_BEFORE)})


def test_a_duration_under_an_unknown_heading_is_no_time_of_day(fit):
    span = clock(MONDAY + (END - START))
    for columns in ({"x": span, "y": clock(START)}, {"y": clock(START), "x": span}):
        with pytest.raises(InputError, match="could not be read as"):
            fit({"Datum": date(START), **columns})


def test_several_pairs_are_an_error_unless_the_headings_favour_one(fit):
    with pytest.raises(InputError, match="'a' to 'c', 'b' to 'c', 'a' to 'b'"):
        fit({"a": SOON_BEFORE, "b": START, "c": END})
    fitted = fit({"q_start": SOON_BEFORE, "q_exit": START, "ser_start": START, "ser_exit": END})
    assert_has_the_visits(fitted)
    assert any("Also possible: 'q_start' to 'q_exit'" in one for one in fitted.cautions)


def test_plain_numbers_are_visits_once_they_have_a_unit(fit):
    for start, end in (("creation_time", "deletion_time"), ("a", "b")):
        table = {"job": NUMBER, start: SECONDS, end: SECONDS + 60 * MINUTES}
        with pytest.raises(InputError, match=f"--time-unit s|'start={start}' --column 'end={end}'"):
            fit(table)
        assert_has_the_visits(fit(table, time_unit="s"))


def test_dates_alone_are_visits_only_if_nothing_else_can_be_meant(fit):
    assert fit({"admitted": date(DAY), "discharged": date(LAST_DAY)}).problem.holding
    table = {"Check-in": date(DAY), "Check-out": date(LAST_DAY), "Price": 5}
    with pytest.raises(InputError, match=r"first:\n- Stays .* Missing: booked or lead time"):
        fit(table)
    assert fit(table, columns={"start": "Check-in", "end": "Check-out"}).problem.holding


BOOKINGS = {
    "stays": {"Created": BOOKED, "Arrival": DAY + hours(15), "Departure": LAST_DAY + hours(11)},
    "stays of walk-ins": {"Created": START, "Check-in": START, "Check-out": LAST_DAY + hours(11)},
    "stays with an unknown heading": {"Made": BOOKED, "Arrival": DAY + hours(15), "nights": 2},
    "trips": {"Booked": BOOKED, "Departure": DAY + hours(8), "Arrival": DAY + hours(9)},
    "trips with an unknown heading": {"Made": BOOKED, "Departure": DAY + hours(8)},
    "trips sold on the day": {"Created": START, "Departure": DAY + hours(23)},
    "trips with a check-in": {"Created": START, "Check-in": START, "Departure": DAY + hours(23)},
}


@pytest.mark.parametrize("form", BOOKINGS)
def test_bookings_with_times_of_day_stay_bookings(fit, form):
    assert_is_read_as(form.split()[0], fit, BOOKINGS[form] | {"Price": 9})


def test_visits_that_were_booked_ahead_get_a_caution(fit):
    fitted = fit({"Booked on": BOOKED, "Pickup": START, "Dropoff": END, "Fare": 9})
    assert_has_the_visits(fitted)
    assert any("'Booked on' is mostly before" in caution for caution in fitted.cautions)


@pytest.mark.parametrize("start", [START, SECONDS])
def test_a_start_without_an_end_is_refused_with_that_reason(fit, start):
    with pytest.raises(InputError, match="has a start, 'Timestamp', but no end or duration"):
        fit({"Timestamp": start, "Request tokens": 90 * NUMBER, "Total tokens": 91 * NUMBER})


def test_the_options_in_the_error_settle_each_shape(fit):
    table = {"Gebucht": date(BOOKED), "Anreise": date(DAY), "Abreise": date(LAST_DAY), "Preis": 9}
    with pytest.raises(InputError) as refusal:
        fit(table)
    lines = str(refusal.value).splitlines()[1:]
    for line, shape in zip(lines, ("stays", "trips", "visits"), strict=True):
        columns = dict(re.findall(r"--column '(.*?)=(.*?)'", line))
        assert line.startswith(f"- {shape.title()} need")
        assert_is_read_as(shape, fit, table, columns=columns)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"in": clock(START), "out": clock(END)}, "times of day but no dates"),
        ({"start": "064/2024/08", "end": END}, "Under 'start', '064/2024/08' is not a date"),
        ({"7": SECONDS, "8": SECONDS}, "has no header row"),
        ({"start": START, "end": END, "site": NUMBER % 2}, "sites.*--column property=none"),
    ],
)
def test_other_errors_name_their_cause(fit, table, message):
    with pytest.raises(InputError, match=message):
        fit(table)


@pytest.mark.parametrize(
    ("columns", "caution"),
    [
        (
            {"Total (kWh)": ENERGY},
            "names another unit. To name a price, give --column 'price=Total (kWh)'",
        ),
        ({"Charge": "rapid"}, "'Charge' was not taken as the price, since it holds no numbers"),
        ({"Fee": 0}, "'Fee' was not taken as the price, since it holds only zeros"),
        ({"kWhDelivered": ENERGY, "Parking fee": 2}, "'price=Parking fee', or likewise 'kWhDel"),
        ({"Quantity": ENERGY}, "'Quantity' was not taken as the units"),
    ],
)
def test_a_price_or_units_must_fit_by_their_values(fit, columns, caution):
    fitted = fit({"start": START, "end": END} | columns)
    assert fitted.episodes[0].prices[0] == pytest.approx(20 / 60)
    assert caution in " ".join(fitted.cautions)


def test_a_later_heading_or_the_user_gives_the_price(fit):
    table = {"start": START, "end": END, "Total (kWh)": ENERGY, "Fee (S$)": 7}
    assert fit(table).episodes[0].prices[0] == 7
    assert fit(table, columns={"price": "Total (kWh)"}).episodes[0].prices[0] == 1.25
