"""Sweeps, which repeat an evaluation for every combination of some settings.

An *axis* is a setting with the values that it is to take, such as `load` at 1.0, 1.2 and 1.6. A
*cell* is one combination of values, with one from each axis.

| File | Job |
|---|---|
| `sweep.py` | `sweep`, which checks every cell and then plays them in turn. |
| `axes.py` | Checking the axes, and naming the cells. |
| `problem_axes.py`, `option_axes.py` | What a cell's values do to the problem, and to a policy. |
| `grid.py` | `Sweep`, which holds the cells' results. |
| `tables.py`, `notes.py` | Its table, and the notes under it. |
| `storage.py` | Its file. |
"""
