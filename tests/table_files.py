"""Ways to read a file as a plain table, and to compare the fits of two files."""

import numpy as np
from booking_tables import same

import rm_gym
from rm_gym.files.formats import file_table_finder
from rm_gym.support import limits


def read_table(path):
    """The headings of a file with the column "id", and its rows by their numbers."""
    table = file_table_finder(path, None)({"id": ["id"]}, ["id"])
    return table.headers, dict(table.rows())


def lower_limit(monkeypatch, name, most):
    monkeypatch.setattr(limits, name, getattr(limits, name)._replace(most=most))


def have_same_fit(path, other_path, capacity):
    first, second = rm_gym.fit(path, capacity), rm_gym.fit(other_path, capacity)
    return same(first, second) and first.notes == second.notes


def have_same_requests(path, other_path, problem):
    first, second = rm_gym.load_arrivals(path, problem), rm_gym.load_arrivals(other_path, problem)
    return all(
        np.array_equal(one.times, other.times) and np.array_equal(one.classes, other.classes)
        for one, other in zip(first, second, strict=True)
    )
