"""The textbook problem: each class has one price, and a sale keeps its capacity to the end.

| File | Job |
|---|---|
| `kind.py` | `TextbookKind`, which puts the parts below together. Start here. |
| `pricing.py` | What a request pays. |
| `planning.py` | The LP that a user's rule re-solves. |
| `hindsight.py` | The best revenue of an episode whose requests are known. |
| `regret.py` | The reward that charges a decision the hindsight revenue that it gave up. |
| `losses.py` | Those charges, summed by time and class for a report. |
| `advantage.py` | The reward that sets a decision against that of the value tables. |
"""
