"""The portable features that come from the value tables. `features.py` defines each."""

from rm_gym.compiling import inline
from rm_gym.kinds.shared.features import features_of, margin
from rm_gym.support.arrays import Floats, Singles
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row

_SHIFT = 0.7  # The tables are also read with so many spreads less, and more, capacity.


@inline
def write_table_margins(
    tables: MarginalValues,
    time: float,
    band: int,
    price: float,
    capacity_left: Floats,
    spread: float,
    vector: Singles,
) -> None:
    """Write the three margins by the tables, and let the one at `capacity_left` be the advice."""
    features = features_of(vector)
    row, weight = table_row(tables, time)
    shift = _SHIFT * spread
    cost = table_cost(tables, band, row, weight, capacity_left, 1.0, 0.0)
    cost_with_less = table_cost(tables, band, row, weight, capacity_left, 1.0, -shift)
    cost_with_more = table_cost(tables, band, row, weight, capacity_left, 1.0, shift)
    features["has_tables"] = 1.0
    features["table_margin"] = margin(price, cost)
    features["table_margin_with_less"] = margin(price, cost_with_less)
    features["table_margin_with_more"] = margin(price, cost_with_more)
    features["advice"] = features["table_margin"]
