import pandas as pd
from booking_tables import MONDAY, days

import rm_gym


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
