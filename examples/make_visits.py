"""Write visits.csv: six simulated weeks of a car park's chargers.

Commuters stay for the working day, shoppers for a couple of hours, and a few cars overnight. The
seed is fixed, so the file comes out the same every time.
"""

import csv
import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

FIRST_DAY = datetime.datetime(2025, 10, 6)
DAYS = 42
SATURDAY = 5
WEEKEND_FACTOR = 0.25
HIGHEST_PRICE_PER_HOUR = 7  # A short visit cannot take much charge.


class DriverGroup(NamedTuple):
    """Drivers who come and stay alike."""

    visits_per_working_day: float
    usual_arrival_hour: float
    mean_hours: float


COMMUTERS = DriverGroup(visits_per_working_day=16, usual_arrival_hour=8, mean_hours=8.0)
SHOPPERS = DriverGroup(visits_per_working_day=14, usual_arrival_hour=12, mean_hours=2.0)
OVERNIGHT = DriverGroup(visits_per_working_day=1, usual_arrival_hour=19, mean_hours=9.0)


def draw_visit(drivers, midnight, rng):
    """Return one visit on the day that begins at `midnight`, as a row of the table."""
    arrival_hour = rng.normal(drivers.usual_arrival_hour, 1.2)
    start = midnight + datetime.timedelta(minutes=round(60 * arrival_hour))
    hours = rng.gamma(9, drivers.mean_hours / 9)
    stay = datetime.timedelta(minutes=round(60 * hours))
    price = min(rng.lognormal(2.3, 0.6), HIGHEST_PRICE_PER_HOUR * stay.seconds / 3600)
    return f"{start:%Y-%m-%d %H:%M}", f"{start + stay:%Y-%m-%d %H:%M}", f"{price:.2f}"


def draw_visits(rng):
    """Yield all visits, day by day."""
    for day in range(DAYS):
        midnight = FIRST_DAY + datetime.timedelta(days=day)
        day_factor = WEEKEND_FACTOR if midnight.weekday() >= SATURDAY else 1
        for drivers in (COMMUTERS, SHOPPERS, OVERNIGHT):
            for _ in range(rng.poisson(drivers.visits_per_working_day * day_factor)):
                yield draw_visit(drivers, midnight, rng)


def write(path):
    """Write the visits in the order of their start."""
    rows = sorted(draw_visits(np.random.default_rng(0)))
    with Path(path).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["start", "end", "price"])
        writer.writerows(rows)


if __name__ == "__main__":
    write(Path(__file__).with_name("visits.csv"))
