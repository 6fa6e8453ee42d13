"""Playing several policies on the same episodes, in chunks and on workers.

- `evaluate.py` has `evaluate`, which checks its arguments and calls the rest. Start there.
- `experiment.py` has the steps of an evaluation, which a sweep takes too.
- `job.py` cuts the episodes into chunks, and plays every policy on one chunk.
- `lockstep.py` plays a neural network on all the episodes of a chunk at once.
- `workers.py` runs the chunks on threads, in processes or on a Dask cluster.
- `filling.py` gathers the chunks into a `Result`.
- `merging.py` replaces the training runs of a `Runs` by their mean.
- `planned_bounds.py` gets the bounds that `gap=True` asks for.
- `forecast_check.py` notices recorded episodes that are far from their forecast.
"""
