"""The simulation of an episode, which the envs, `evaluate` and a `Seller` all share.

An *episode* is one selling season, from time 0 to time 1, with a fixed list of requests. Start with
`simulator.py`, which takes a request from its arrival to its departure.

Whatever differs between kinds of problem is a *part*: a named tuple with a few methods, which the
simulator calls. Each part has a Protocol here, and its implementations are in `rm_gym/kinds/`.

Throughout this folder, `j` is a customer class, `number` is a request's place within its episode,
and `row` is its place in an `Episodes`, which stores several episodes end to end.

| File | Job |
|---|---|
| `simulator.py` | Arriving, selling, leaving and settling. The parts `Pricing` and `Leaving`. |
| `books.py` | What the seller knows. |
| `departures.py` | When the sales on hand will leave. |
| `widening.py` | Making room for more requests. |
| `selling.py` | Whether a request fits, and what a sale takes. |
| `hindsight.py` | The part `Hindsight`: the best revenue for a seller who knows the future. |
| `rewards.py` | The part `Reward`: what a step of the env pays. |
| `losses.py` | The part `LossTracer`: where a policy lost its money. |
| `policy.py` | The forms that a policy can take. |
| `asking.py` | Asking a policy in Python for its decisions, and checking its answers. |
| `play.py` | Playing whole episodes with a policy, one after another. |
"""
