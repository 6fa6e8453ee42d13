"""What more than one kind of problem uses.

| File | Job |
|---|---|
| `extras.py`, `booking_extras.py` | The part that adds numbers to "flat" observations. |
| `features.py`, `lp_features.py` | The names of the portable features, and those from the LP. |
| `inventory_describer.py` | The portable features where capacity never comes back. |
| `planning.py` | The part that gives a user's rule its LP. |
| `net_fluid.py` | The fluid bound beyond the textbook problem. |
| `rollouts.py` | What the rewards share that play decisions out. |
| `nobody_leaves.py` | The way of leaving in which no sale leaves. |
| `descriptions.py` | Words for own prices and uncertain volume. |
"""
