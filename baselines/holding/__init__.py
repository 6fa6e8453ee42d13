"""The baselines for problems with `holding`, where a sale gives its capacity back after a while.

| File | Policies | Idea |
|---|---|---|
| `steady.py` | | The steady-state LP, which the next two files follow. |
| `thinning.py` | `thinning`, `t2`, `oa` | Admit a share of each class. |
| `partitioning.py` | `lp` | Give each class its own part of the capacity. |
| `trunk_reservation.py` | `trunk-reservation` | Admit a class while enough units stay free. |
| `decomposition.py` | `decomposition`, `mean-field` | Set the price against value tables. |
| `lookahead.py` | `lookahead` | Set the price against what the sale would displace. |
| `exact.py` | `exact-dp` | Solve a small loss network exactly. |
"""
