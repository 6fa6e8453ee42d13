"""Studies that go beyond one evaluation: the benchmark, sweeps and bounds.

- `benchmark.py` has `benchmark`, which plays policies on suites of problems.
- `suites.py` lists the standard suites, and makes a suite from a user's own problems.
- `contest.py` plays all the policies of a benchmark on one problem.
- `scores.py` turns their regrets into scores, with intervals.
- `standings.py` has `Benchmark`, the result. `benchmark_tables.py` lays it out as tables, and
  `benchmark_file.py` saves and loads it.
- `sweeps/` repeats an evaluation for every combination of some settings.
- `scaling.py` is the sweep that measures how regret grows with the size of a problem.
- `bounds.py` gathers the upper bounds on expected revenue.
- `warming.py` compiles ahead of time, for `rm-gym compile`.
"""
