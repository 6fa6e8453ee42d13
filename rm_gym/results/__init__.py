"""What an evaluation gives: its data, its statistics, its tables and its file.

- `result.py` has `Result`. Start there.
- `details.py` and `reading.py` have the small records that a result holds.
- `statistics.py` has the means, intervals and paired tests, as functions of plain arrays.
- `gaps.py` finds the tightest bound, and each policy's gap to it.
- `averaging.py` replaces training runs by their mean, and `episode_values.py` has the arrays that
  remember those runs.
- `breakdown.py` replays the policies' decisions to find where they lost money.
- `acceptance.py` has `Acceptance`, the numbers behind the picture of a policy. `state_grid.py` lays
  out its cells, `acceptance_replay.py` counts them with the kernels of `state_counts.py`, and
  `acceptance_file.py` stores them.
- `summary_sheets.py` lays out the tables, and `gains.py` words a backtest's conclusion.
- `storage.py` describes a result's file, which `saving.py` writes and `restoring.py` reads.
"""
