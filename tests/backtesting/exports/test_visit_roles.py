import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES

import rm_gym


@pytest.mark.parametrize(
    "layout",
    [
        lambda t: {"start": t.start, "duration": t.end - t.start},
        lambda t: {
            "Start Date": t.start.dt.date,
            "Start Time": t.start.dt.time,
            "duration (min)": (t.end - t.start).dt.seconds / 60,
        },
        lambda t: {"date": t.start.dt.date, "in": t.start.dt.time, "out": t.end.dt.time},
        lambda t: {"connectionTime": t.start, "disconnectTime": t.end, "doneChargingTime": t.end},
        lambda t: {
            "start": t.start,
            "duration": [
                f"{one.seconds // 3600}h {one.seconds // 60 % 60}m" for one in t.end - t.start
            ],
        },
    ],
)
def test_other_layouts_give_the_same_episodes(layout, tmp_path):
    table = pd.read_csv(EXAMPLES / "visits.csv", parse_dates=["start", "end"])[:300]
    pd.DataFrame(layout(table) | {"price": table.price}).to_csv(tmp_path / "other.csv", index=False)
    for ours, theirs in zip(
        *(rm_gym.fit(one, 3).episodes for one in (table, tmp_path / "other.csv")), strict=True
    ):
        np.testing.assert_allclose(
            [ours.times, ours.durations, ours.prices],
            [theirs.times, theirs.durations, theirs.prices],
        )
