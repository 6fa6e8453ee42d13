import pandas as pd
import pytest
from booking_tables import TABLE


@pytest.fixture(scope="session")
def frame():
    return pd.read_csv(TABLE, parse_dates=["booked", "arrival", "cancelled"])


@pytest.fixture(scope="session")
def short(frame):
    return frame[frame.arrival < "2024-03-01"].reset_index(drop=True)
