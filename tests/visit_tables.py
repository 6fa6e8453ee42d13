"""A small table of invented visits, and a way to see how any table of visits is read."""

import inspect
from typing import NamedTuple

import numpy as np
import pandas as pd

import rm_gym
from rm_gym.backtesting.exports.bare_clocks import spell_out_bare_clocks
from rm_gym.backtesting.exports.opening import open_export
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.visits import Visits, read_visits
from rm_gym.support.errors import Caution

# Forty visits in six days, in whole minutes. Some last less than an hour, and some overnight.
FIRST_DAY = pd.Timestamp("2025-03-17")
START_SECONDS = 60 * (7 + 211 * np.arange(40))
SECONDS = 60 * (5 + 37 * np.arange(40) % 400)
STARTS = pd.Series(FIRST_DAY + pd.to_timedelta(START_SECONDS, unit="s"))
ENDS = STARTS + pd.to_timedelta(SECONDS, unit="s")


class Reading(NamedTuple):
    visits: Visits
    left_out: dict[str, int]
    notes: str
    cautions: str

    def start_seconds(self, first_day=FIRST_DAY):
        return self.visits.starts.local - 86_400 * first_day.toordinal()

    def has_the_usual_times(self, first_day=FIRST_DAY):
        found = [self.start_seconds(first_day), self.visits.durations]
        return np.allclose(found, [START_SECONDS, SECONDS], rtol=0, atol=1e-4)


def read(table, resources=(), **options):
    """Read a file, or a dict of columns, which gets a price so that no caution asks for one."""
    if isinstance(table, dict):
        table = pd.DataFrame({"price": 1} | table)
    parameters = inspect.signature(rm_gym.fit).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    export = open_export(table, TableOptions.from_arguments(defaults | options))
    spell_out_bare_clocks(export)
    visits = read_visits(export, resources)
    cautions = [note for note in export.notes if isinstance(note, Caution)]
    return Reading(visits, export.left_out, " ".join(export.notes), " ".join(cautions))


def read_named(table, **options):
    """Read a dict of two columns: the start, and then an end or a duration."""
    start, other = table
    role = "end" if other.startswith("end") else "duration"
    return read(table, columns={"start": start, role: other}, **options)


def written(moments, form):
    return moments.dt.strftime(form)
