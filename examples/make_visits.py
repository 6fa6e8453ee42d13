"""Writes visits.csv: six simulated weeks of a car park's chargers."""

import csv
import datetime
from pathlib import Path

import numpy as np

FIRST_DAY, DAYS = datetime.datetime(2025, 10, 6), 42
# Visits on a working day, the usual hour of arrival, and the mean hours of a stay.
DRIVERS = [(16, 8, 8.0), (14, 12, 2.0), (1, 19, 9.0)]


def visits(rng):
    for day in range(DAYS):
        midnight = FIRST_DAY + datetime.timedelta(day)
        for count, hour, hours in DRIVERS:
            for _ in range(rng.poisson(count * (1 if midnight.weekday() < 5 else 0.25))):
                start = midnight + datetime.timedelta(minutes=round(60 * rng.normal(hour, 1.2)))
                stay = datetime.timedelta(minutes=round(60 * rng.gamma(9, hours / 9)))
                price = min(rng.lognormal(2.3, 0.6), 7 * stay.seconds / 3600)
                yield f"{start:%Y-%m-%d %H:%M}", f"{start + stay:%Y-%m-%d %H:%M}", f"{price:.2f}"


if __name__ == "__main__":
    with Path(__file__).with_name("visits.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([["start", "end", "price"], *sorted(visits(np.random.default_rng(0)))])
