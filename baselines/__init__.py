"""The known policies, with one family of rules in each file.

A *rule* is a named tuple with two methods that Numba compiles: `start` begins an episode, and
`accept` decides a request. Its writable arrays are the state of one episode, and its frozen arrays
are shared between threads. A *builder* is a function that plans a rule for a problem. The builder's
keyword arguments are the policy's options, and `rm-gym list` prints its docstring.

All files share one notation. Class j pays r[j] and uses a[l][j] of resource l, and m[j](t) is its
expected demand after time t. The *fluid LP* at time t is

    maximise r·x  subject to  a·x <= remaining capacity  and  0 <= x <= m(t).

The *plan* X is its latest solution, U is the m(t) of that solve, and z[j] counts the sales of class
j since then. The LP's duals are the *bid prices*. A class's *margin* is its price less the bid
prices of what it uses. To *re-solve* is to solve the LP again during an episode. An *entry* is a
non-zero a[l][j]. A rule may accept a request that does not fit, since the simulator never sells it.

Read `t2.py` first.

- `table.py` maps each policy's name to its builder.
- `fcfs.py` accepts whatever fits.
- `lp.py`, `expected_sales.py` and `nested.py` limit the sales of each class.
- `emsr.py` protects capacity for dearer classes.
- `thinning.py` accepts a share of each class at random, and re-solves at set times.
- `t2.py` and `oa.py` re-solve when a trigger fires.
- `every_request.py` re-solves at every request.
- `air.py` re-solves a few times, near both ends of the horizon, and counts down in between.
- `bid_prices.py` and `dual_descent.py` compare the price with bid prices.
- `planning/` holds what the rules that use the LP share.
- `dynamic/` holds the dynamic programs, and the bounds that come from them.
- `holding/` holds the rules for capacity that comes back.
- `learned/` holds the trained networks.
"""
