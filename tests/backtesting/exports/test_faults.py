"""What the user is told of rows that are left out, and of cells that are not read."""

import pandas as pd
import pytest
from booking_tables import MONDAY, days, stays

import rm_gym
from rm_gym import InputError
from rm_gym.support.errors import OpeningCaution

NUMBER = pd.Series(range(100))
START = MONDAY + days(NUMBER // 10) + pd.to_timedelta(1 + NUMBER % 10, "h")
VISITS = pd.DataFrame({"start": START.astype(str), "duration": "2:00:00", "price": "3"})
SCATTERED = NUMBER % 17 == 3  # Six rows.


def changed(rows, **cells):
    return VISITS.assign(**{name: VISITS[name].mask(rows, cell) for name, cell in cells.items()})


def losses(table, **options):
    return [one for one in rm_gym.fit(table, 0.5, **options).cautions if "rows (" in one]


@pytest.mark.parametrize(
    ("count", "are_opening"), [(5, []), (6, [False]), (50, [False]), (51, [True])]
)
def test_losses_for_all_reasons_together_get_a_caution(count, are_opening):
    table = changed(count - 2 > NUMBER, duration="0:00:00")
    table.loc[[70, 90], "price"] = "free?"
    cautions = losses(table, skip_bad_rows=True)
    assert [isinstance(one, OpeningCaution) for one in cautions] == are_opening
    assert all(one.startswith(f"{count} of 100 rows ({count}%)") for one in cautions)


def test_bookings_get_that_caution_too():
    table = stays()
    table.loc[:49, "price"] = 0
    assert losses(table)[0].startswith("50 of 500 rows (10%)")


def test_rows_that_were_not_wanted_and_steps_of_jobs_are_no_loss():
    table = changed(NUMBER < 4, duration="0:00:00").assign(kind=NUMBER % 10 < 2)
    assert losses(table, where={"kind": True})[0].startswith("2 of 20 rows")
    jobs = [VISITS.assign(JobID=NUMBER.astype(str) + step) for step in ("", ".batch", ".0")]
    assert losses(pd.concat(jobs)) == []


@pytest.mark.parametrize(
    ("table", "trait"),
    [
        (changed(SCATTERED, duration="1/02:00"), "6 of them are all the rows whose 'duration' is"),
        (changed(SCATTERED, price="3 or 4"), "whose 'price' is written like '3 or 4'"),
        (changed(SCATTERED, duration="9000:00:00"), "6 of them are the longest visits"),
        (changed(NUMBER // 20 == 2, price="-3"), "all the rows from 2024-01-05 to 2024-01-06"),
        (
            changed(SCATTERED, price="").assign(card=SCATTERED.map({True: "fleet", False: "own"})),
            "all the rows with 'fleet' under 'card'",
        ),
        (changed(NUMBER % 3 > 0, price="-3"), "They are most of the table"),
    ],
)
def test_skipping_is_not_offered_for_rows_of_one_kind(table, trait):
    with pytest.raises(InputError, match=trait) as refusal:
        rm_gym.fit(table, 0.5)
    assert "--skip-bad-rows" not in str(refusal.value)
    assert trait in " ".join(rm_gym.fit(table, 0.5, skip_bad_rows=True).cautions)


@pytest.mark.parametrize("price", ["-3", "", "free?"])
def test_skipping_is_offered_for_scattered_rows(price):
    with pytest.raises(InputError, match="6 rows cannot be right; --skip-bad-rows"):
        rm_gym.fit(changed(SCATTERED, price=price), 0.5)


@pytest.fixture
def fit_lines(tmp_path):
    def fit_saved(header, usual_ending, odd_ending, **options):
        endings = [odd_ending if number == 7 else usual_ending for number in NUMBER]
        lines = [f"{start},2:00:00,{ending}" for start, ending in zip(START, endings, strict=True)]
        (tmp_path / "a.csv").write_text("\n".join([f"start,duration,{header}", *lines]))
        return rm_gym.fit(tmp_path / "a.csv", 0.5, **options)

    return fit_saved


@pytest.mark.parametrize(
    ("header", "usual", "odd", "is_caution"),
    [
        ("price,,", "3,,", "3,,see the log", False),
        ("price,", "3,", "1,300", True),
        ("price,remark", "3,", "1,300,", True),
    ],
)
def test_a_cell_without_a_heading_is_told_of(fit_lines, header, usual, odd, is_caution):
    fitted = fit_lines(header, usual, odd)
    assert "Read 100 visits from 100 rows." in fitted.notes
    assert [note in fitted.cautions for note in fitted.notes if "row 9" in note] == [is_caution]


def test_a_row_with_a_cell_too_many_is_bad(fit_lines):
    with pytest.raises(InputError, match="row 9, column 4: '300' has no heading"):
        fit_lines("price", "3", "1,300")
    assert "Read 99 visits" in " ".join(fit_lines("price", "3", "1,300", skip_bad_rows=True).notes)


def test_a_remark_beside_bookings_in_a_workbook_is_only_a_note(tmp_path):
    stays().assign(**{"": ["ask Ann"] + [""] * 499}).to_excel(tmp_path / "a.xlsx", index=False)
    fitted = rm_gym.fit(tmp_path / "a.xlsx", 5)
    assert [note in fitted.cautions for note in fitted.notes if "ask Ann" in note] == [False]


def test_a_repeated_heading_matters_only_if_its_column_is_read(fit_lines):
    assert fit_lines("price,rate,rate", "3,1,2", "3,1,2").episodes[0].prices[0] == 3
    assert fit_lines("price,price", "3,3", "3,3").episodes[0].prices[0] == 3
    with pytest.raises(InputError, match="is a second price column"):
        fit_lines("price,price", "3,3", "3,4")
    assert "heads columns 3 and 4" in " ".join(fit_lines("units,units", "1,1", "1,2").cautions)


def test_a_column_that_chose_the_rows_is_listed_as_used():
    notes = rm_gym.fit(stays().assign(Hotel="Hill"), 5, where={"Hotel": "Hill"}).notes
    assert any("'Hotel' as filter" in note and "Not used" not in note for note in notes)
