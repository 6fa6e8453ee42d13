"""Capacity that comes back: a sale holds its resources for a while, and pays for that time.

A request is *alive* from its arrival until its duration is over, whether it was sold or not. A
class's *offered load* is its mean number of requests alive. docs/holding.md describes the model.

| File | Job |
|---|---|
| `kind.py` | `HoldingKind`, which puts the parts below together. Start here. |
| `pricing.py` | The price that a request shows. |
| `finishing.py` | Paying over time, and giving capacity back. |
| `planning.py` | The LP that a user's rule re-solves. |
| `hindsight.py` | A bound on the revenue of an episode whose requests are known. |
| `regret.py` | The reward that is revenue less hindsight. |
| `losses.py` | Regret divided among its causes, for a report. |
| `advantage.py` | The reward that sets a decision against that of the value tables. |
| `extras.py` | The numbers that the observations gain, if they are not portable. |
| `describing.py`, `describer.py` | Building the part that writes portable ones, and that part. |

The other files say what capacity is worth, for the baselines as well:

| File | Job |
|---|---|
| `steady_values.py` | The value tables of a problem. |
| `birth_death.py` | The dynamic program that fills them. |
| `rivals.py` | The requests of sampled futures, listed by when they are alive. |
| `displacement.py` | What a sale would displace in those futures. |
"""
