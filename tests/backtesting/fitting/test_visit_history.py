import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES

import rm_gym


@pytest.mark.parametrize("hidden", [False, True])
def test_later_rows_change_nothing_and_looking_ahead_pays(hidden):
    table = pd.read_csv(EXAMPLES / "visits.csv")
    dates = {"start": "2025-11-03", "end": "2025-11-12", "hidden_durations": hidden}
    whole = rm_gym.backtest(table, 8, **dates)
    later = table.start > "2025-11-13"
    altered = table.assign(price=table.price * (1 + 9 * later))[~later | (table.index % 3 == 0)]
    np.testing.assert_equal(rm_gym.backtest(altered, 8, **dates).revenue, whole.revenue)
    assert whole.compare("lookahead", "fcfs").difference > 0
    assert whole.problem.holding.known != hidden
