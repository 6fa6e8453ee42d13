"""Writes bookings.csv: two simulated years of a small hotel with 12 rooms."""

import csv
import datetime
from pathlib import Path

import numpy as np

FIRST_DAY, DAYS = datetime.date(2024, 1, 1), 728
# Arrivals a day, mean days ahead, nightly price, and the chance of cancelling.
SEGMENTS = {
    "tour": (2.0, 45, 70, 0.45),
    "leisure": (3.0, 25, 110, 0.25),
    "business": (2.2, 4, 170, 0.08),
}


def stays(rng):
    for day in range(DAYS):
        arrival = FIRST_DAY + datetime.timedelta(day)
        season = 1 - 0.3 * np.cos(2 * np.pi * day / 364)
        for segment, (rate, ahead, price, cancelling) in SEGMENTS.items():
            busy = 1.3 if (arrival.weekday() < 4) == (segment == "business") else 0.75
            for _ in range(rng.poisson(rate * season * busy)):
                lead = int(rng.gamma(2, ahead / 2))
                booked = arrival - datetime.timedelta(lead)
                cancelled = booked + datetime.timedelta(int(rng.integers(lead + 1)))
                nights, nightly = 1 + rng.binomial(3, 0.4), round(price * rng.lognormal(0, 0.15))
                yield (
                    booked,
                    arrival,
                    nights,
                    nightly,
                    cancelled if rng.random() < cancelling else "",
                    segment,
                )


def write(path):
    rng = np.random.default_rng(0)
    rows = sorted(stays(rng), key=lambda row: (row[0], rng.random()))
    with Path(path).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["booked", "arrival", "nights", "nightly price", "cancelled", "segment"])
        writer.writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).with_name("bookings.csv"))
