"""Arrays of one value per episode that remember the training runs behind them.

The regret of a policy with several runs is their mean, but its interval must also cover the spread
between the runs. So in a result with `Runs`, each array carries what its values would be for
every single run. Sums, differences and multiples of such arrays carry that on.
"""

from typing import Any, Self

import numpy as np

from rm_gym.support.arrays import Floats

RunTables = dict[str, Floats]  # by policy: the values for each of its runs, as [run, episode]


class EpisodeValues(np.ndarray[Any, np.dtype[np.float64]]):
    """An ordinary array of floats that also has the tables `by_run`.

    The tables are None wherever we cannot follow the runs: in a slice or a copy, after a write,
    and after any arithmetic that is not linear.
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
        outputs = options.pop("out", ())
        by_run = None
        if method == "__call__" and not options:
            by_run = _tables_after(ufunc, operands)
        if outputs:
            options["out"] = tuple(map(_plain, outputs))
        result = getattr(ufunc, method)(*map(_plain, operands), **options)
        if outputs and isinstance(outputs[0], EpisodeValues):  # as in `regret /= 100`
            outputs[0].by_run = by_run
            return outputs[0]
        if by_run is None or np.shape(result) != self.shape or result.dtype != self.dtype:
            return result
        return self.of(result, by_run)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, EpisodeValues) else value


def _tables_after(ufunc: np.ufunc, operands: tuple[Any, ...]) -> RunTables | None:
    """Return the tables of an operation's result, or None if they cannot be known."""
    parts: list[RunTables] = []
    for operand in operands:
        own = operand.by_run if isinstance(operand, EpisodeValues) else {}
        if own is None or np.ndim(operand) > 1:
            return None
        parts.append(own)
    is_linear = (
        ufunc in (np.add, np.subtract, np.negative)
        or (ufunc is np.multiply and not all(parts))
        or (ufunc is np.divide and not parts[1])
    )
    if any(parts) and not is_linear:
        return None
    tables = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        terms = [part.get(name, _plain(one)) for part, one in zip(parts, operands, strict=True)]
        tables[name] = ufunc(*terms)
    return tables
