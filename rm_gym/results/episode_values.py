"""Arrays of one value per episode that remember the training runs behind them.

The regret of a policy with several runs is their mean, but its interval must also cover the spread
between the runs. So in a result with `Runs`, each array carries what its values would be for
every single run. Sums, differences and multiples of such arrays carry that on.

For example, let two runs of "ppo" earn 90 and 110 in an episode whose hindsight is 120. Then
`revenue["ppo"]` is 100 and carries the table {"ppo": [[90], [110]]}. `hindsight` depends on no run,
and carries no table. Their difference is 20, and carries {"ppo": [[30], [10]]}.
"""

from typing import Any, Self

import numpy as np

from rm_gym.support.arrays import Floats

RunTables = dict[str, Floats]  # by policy: the values for each of its runs, as [run, episode]


class EpisodeValues(np.ndarray[Any, np.dtype[np.float64]]):
    """An ordinary array of floats that also has the tables `by_run`.

    `by_run` is empty if the values depend on no run. It is None wherever we cannot follow the runs:
    in a slice or a copy, after a write, and after any arithmetic that is not linear.
    """

    by_run: RunTables | None = None

    @classmethod
    def of(cls, values: Floats, by_run: RunTables | None) -> Self:
        """Return a view of the values that carries the tables."""
        carrier = np.asarray(values).view(cls)
        carrier.by_run = by_run
        return carrier

    def __setitem__(self, key: Any, value: Any) -> None:
        self.by_run = None
        super().__setitem__(key, value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        """Let NumPy do an operation on the plain arrays, and do the same to their tables."""
        outputs = options.pop("out", ())
        by_run = None
        if method == "__call__" and not options:  # The operation works episode by episode.
            by_run = _tables_after(ufunc, operands)
        if outputs:
            options["out"] = tuple(map(_plain, outputs))
        result = getattr(ufunc, method)(*map(_plain, operands), **options)
        if outputs and isinstance(outputs[0], EpisodeValues):  # So it is in `regret /= 100`.
            outputs[0].by_run = by_run
            return outputs[0]
        if by_run is None or np.shape(result) != self.shape or result.dtype != self.dtype:
            return result
        return self.of(result, by_run)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _plain(value: Any) -> Any:
    """Return the value without its tables, so that NumPy does not hand it back to us."""
    return np.asarray(value) if isinstance(value, EpisodeValues) else value


def _tables_after(ufunc: np.ufunc, operands: tuple[Any, ...]) -> RunTables | None:
    """Return the tables of an operation's result, or None if they cannot be known."""
    operand_tables: list[RunTables] = []
    for operand in operands:
        tables = operand.by_run if isinstance(operand, EpisodeValues) else {}
        if tables is None or np.ndim(operand) > 1:
            return None
        operand_tables.append(tables)
    if any(operand_tables) and not _is_linear(ufunc, operand_tables):
        return None
    policies = dict.fromkeys(policy for tables in operand_tables for policy in tables)
    result_tables = {}
    for policy in policies:
        # An operand that does not depend on this policy's runs is the same for each of them.
        arguments = [
            tables.get(policy, _plain(operand))
            for tables, operand in zip(operand_tables, operands, strict=True)
        ]
        result_tables[policy] = ufunc(*arguments)
    return result_tables


def _is_linear(ufunc: np.ufunc, operand_tables: list[RunTables]) -> bool:
    """Say whether the operation is linear in the runs.

    Only then is the mean of its results for single runs the same as its result for their mean.
    """
    if ufunc is np.multiply:
        return not all(operand_tables)  # One factor must not depend on any run.
    if ufunc is np.divide:
        _, divisor_tables = operand_tables
        return not divisor_tables
    return ufunc in (np.add, np.subtract, np.negative)
