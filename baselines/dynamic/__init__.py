"""The policies that come from dynamic programs, and the bounds on revenue that come with them.

A dynamic program finds the *value* of a state, which is the revenue still expected from it. A
request is then accepted if its price covers the value that its sale would give up.

- `exact_dp.py` solves the whole network at once. That is optimal, but only small problems fit.
- `resource_values.py` solves one program for each resource. The next three files build on it, and
  differ in how much of a class's price they credit to each of its resources.
- `decomposition.py` credits the price less the other resources' bid prices.
- `mean_field.py` credits the price less the other resources' likely marginal values.
- `lagrangian.py` splits the price among the resources, which also gives a bound on every policy.
- `penalised.py` tightens that bound. It has no policy.
"""
