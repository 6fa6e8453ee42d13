"""Real bookings: own prices, cancellations with overbooking, or an uncertain volume of demand.

A request *stays* if it neither cancels nor fails to show. docs/bookings.md describes the model.

| File | Job |
|---|---|
| `kind.py` | `BookingsKind`, which puts the parts below together. Start here. |
| `pricing.py` | What a request pays. |
| `cancelling.py` | Refunds, and turning customers away at the end. |
| `planning.py` | The LP that a user's rule re-solves. |
| `hindsight.py` | The best revenue of an episode whose requests and cancellations are known. |
| `regret.py` | The reward that charges a decision the hindsight revenue that it gave up. |
| `losses.py` | Regret divided among its causes, for a report. |
| `advantage.py` | The reward that sets a decision against that of the value tables. |
| `describing.py` | The choice of the part that writes portable observations. |
"""
