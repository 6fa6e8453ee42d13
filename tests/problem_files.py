"""One small problem in several forms, and request logs, for the tests of reading files."""

import rm_gym
from rm_gym import Problem

CLEAN = "class,rate,price,AB,BC\nZürich,30,1300,1,1\nAB flex,60,90.5,1,\ncapacity,,,1000,80\n"
EXPECTED = Problem(
    [1300, 90.5], [30, 60], [1000, 80], [[1, 1], [1, 0]],
    class_names=["Zürich", "AB flex"], resource_names=["AB", "BC"], name="net",
)  # fmt: skip

EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
CELLS = [
    ["class", "rate", "price", "AB", "BC"],
    ["Zürich", 30, 1300, 1, 1],
    ["AB flex", 60, 90.5, 1],
    ["capacity", None, None, 1000, 80],
]


def order_of(labels, folder):
    rows = [f'"{label}",{n / 100},high' for n, label in enumerate(labels)]
    (folder / "log.csv").write_text("\n".join(["episode,time,class", *rows]))
    episodes = rm_gym.load_arrivals(folder / "log.csv", "two-class")
    return [labels[round(100 * times[0])] for times, _ in episodes]
