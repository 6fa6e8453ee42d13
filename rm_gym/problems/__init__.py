"""Where problems come from: built-in names, seeded generators, random families and files.

- `loading.py` opens a problem by name or file, saves one, and loads or samples its requests.
- `forecasts.py` makes and checks the forecast that a problem's policies are given.
- `builtin.py` is the table of built-in names.
- `generators.py` generates textbook problems, `booking_generators.py` problems with real bookings,
  and `holding_generators.py` problems in which capacity comes back. `generator_parts.py` has the
  steps that those share.
- `family.py` and `wider_family.py` are the families "any-network" and "any-network-v2": endless
  series of random problems on which one agent can train. `family_parts.py` has the random choices
  that both make.
- `pools.py` gathers a list of problems, or a family, for one env.
- `fluid.py` has `Resolver`, which solves a problem's LP for a user's own policy.

The built-in problems, the generators and the families are released: a name or a seed must give the
same problem in every later release. Keep their constants, and the order of their random draws.
"""
