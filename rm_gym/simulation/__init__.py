"""One episode, told once for the env, the vector env and the harness.

`simulator.py` tells the story of an episode. What differs between kinds of problem is a *part*: a
named tuple with a few methods, which the simulator calls. Each part has a Protocol here, and its
implementations are in `rm_gym/kinds/`.

| File | Job |
|---|---|
| `simulator.py` | Arriving, selling, leaving and settling. The parts `Pricing` and `Leaving`. |
| `books.py` | What the seller knows. |
| `departures.py` | When the sales on hand will leave. |
| `selling.py` | Whether a request fits, and what a sale takes. |
| `hindsight.py` | The part `Hindsight`: the best revenue for a seller who knows the future. |
| `rewards.py` | The part `Reward`: what a step of the env pays. |
| `losses.py` | The part `LossTracer`: where a policy lost its money. |
| `policy.py`, `play.py` | What a policy is, and playing episodes with one. |
"""
