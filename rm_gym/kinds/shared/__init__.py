"""What more than one kind of problem uses.

| File | Job |
|---|---|
| `extras.py` | The part that adds a kind's own numbers to the observations that are not portable. |
| `booking_extras.py` | Those numbers for own prices, cancellations and uncertain volume. |
| `features.py` | The name and meaning of each portable feature. Read it before the next three. |
| `lp_features.py` | The portable features that come from the LP and from the demand to come. |
| `table_features.py` | The portable features that come from the value tables. |
| `inventory_describer.py` | The part that writes all of them where capacity never comes back. |
| `planning.py` | The part that gives a user's rule its LP. |
| `net_fluid.py` | The fluid bound beyond the textbook problem. |
| `rollouts.py` | The common steps of the rewards that play a decision out over sampled futures. |
| `nobody_leaves.py` | The way of leaving in which no sale leaves. |
| `descriptions.py` | Words for own prices and uncertain volume. |
| `tolerances.py` | The small numbers that keep ratios defined. |
"""
