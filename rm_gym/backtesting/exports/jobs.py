"""What a cluster's accounts need beyond other tables of visits, as Slurm's `sacct` prints them.

The id of a row has the form JobID[.JobStep]. A step, such as 700.batch or 700.0, runs on what its
job 700 holds already, so it is no visit. A task of an array (700_3) and a part of a heterogeneous
job (700+1) hold resources of their own, and count. Memory is written with a unit, as in 4000M.
"""

import re

import numpy as np

from rm_gym.backtesting.exports.columns import Cell
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.wording import words_of
from rm_gym.files.cells import folded, is_missing
from rm_gym.files.headings import columns_spelt_as
from rm_gym.support.arrays import Bools, Floats
from rm_gym.support.errors import Caution, InputError, shown

_JOB_ID_HEADINGS = ("jobid", "job id", "jobidraw", "job id raw")
_STEP_ID = re.compile(r"(?P<job>\d+(?:[_+]\d+)?)\.(?P<step>\S+)")
_STEPS_OF_SLURM = ("batch", "extern", "interactive")  # The other steps are numbered.
_UNFINISHED_STATES = ("running", "r", "suspended", "s")

# Older versions of Slurm add "n" for memory on each node, or "c" for memory for each CPU.
_SIZE = re.compile(r"(?P<number>\d+(?:\.\d+)?) ?(?P<prefix>[kmgtp])(?P<bytes>i?b?)(?P<per>[nc])?")
_ZERO_SIZE = re.compile(r"0[nc?]?")
_GIGABYTES = {"k": 1024.0**-2, "m": 1024.0**-1, "g": 1.0, "t": 1024.0, "p": 1024.0**2}
_MEMORY_WORD = re.compile(r".*mem.*|v?ram|.*rss|vm|vmsize|disk|storage")


def lists_jobs(export: Export) -> bool:
    """Say whether the table has a column for the id of a job."""
    return bool(columns_spelt_as(export.headers, _JOB_ID_HEADINGS))


def leave_out_job_steps(export: Export) -> None:
    """Leave out the steps of jobs, provided that the table lists the jobs themselves too."""
    if not lists_jobs(export):
        return
    index = columns_spelt_as(export.headers, _JOB_ID_HEADINGS)[0]
    column = export.columns[index]
    ids = [folded(cell) for cell in column.distinct]
    matches = [_STEP_ID.fullmatch(one_id) for one_id in ids]
    steps = [match for match in matches if match]
    # Other systems have ids such as 700.server, which are whole jobs.
    known_ids = set(ids)
    num_with_job = sum(step["job"] in known_ids for step in steps)
    if 2 * num_with_job > len(steps):
        is_step = np.array([match is not None for match in matches])[column.codes]
        export.leave_out(is_step, "that are steps of a job", is_loss=False)
    elif any(step["step"] in _STEPS_OF_SLURM for step in steps):
        export.notes.append(
            Caution(
                f"{shown(export.headers[index])} lists steps without their jobs, so each step "
                "counts as a visit. sacct --allocations lists the jobs alone."
            )
        )


def unfinished_jobs(export: Export) -> Bools:
    """Return which rows are jobs that were still running, so that their duration is not final."""
    states = columns_spelt_as(export.headers, ["state"])
    if not states or not lists_jobs(export):
        return np.zeros(len(export.live), np.bool_)
    return export.columns[states[0]].mapped(lambda cell: folded(cell) in _UNFINISHED_STATES, bool)


def holds_memory(export: Export, index: int) -> bool:
    """Say whether a column holds sizes with a unit. Elsewhere, 4K may be a count of 4,000."""
    cells = export.columns[index].distinct
    sizes = [size for cell in cells if (size := _SIZE.fullmatch(folded(cell)))]
    is_headed_as_memory = any(map(_MEMORY_WORD.fullmatch, words_of(export.headers[index])))
    return bool(sizes) and (is_headed_as_memory or all("b" in size["bytes"] for size in sizes))


def read_gigabytes(export: Export, index: int) -> Floats:
    """Return the sizes in a column in gigabytes. An empty cell counts as 0."""
    column = export.columns[index]
    is_per_part = column.mapped(_is_per_node_or_cpu, bool) & export.live
    if is_per_part.any():
        cause = "is for each node or CPU, and not for the whole job; multiply it out, as in 16G"
        raise InputError(export.message(index, is_per_part, cause))
    gigabytes: Floats = column.mapped(_gigabytes)
    export.mark_bad_in_column(index, np.isnan(gigabytes), "is no size like the others; write 4G")
    export.notes.append(
        f"{shown(export.headers[index])} and its capacity are counted in gigabytes of 1024M."
    )
    return gigabytes


def _is_per_node_or_cpu(cell: Cell) -> bool:
    size = _SIZE.fullmatch(folded(cell))
    return size is not None and size["per"] is not None


def _gigabytes(cell: Cell) -> float:
    text = folded(cell)
    if is_missing(cell) or _ZERO_SIZE.fullmatch(text):
        return 0.0
    size = _SIZE.fullmatch(text)
    return np.nan if size is None else float(size["number"]) * _GIGABYTES[size["prefix"]]
