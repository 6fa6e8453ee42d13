"""Capacity that comes back: a sale holds its resources for a while, and pays for that time.

Start with `kind.py`, which names the parts in the other files. `birth_death.py` and
`displacement.py` say what capacity is worth here, for the baselines as well.
"""
