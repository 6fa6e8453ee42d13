"""The small number that is added to a demand, so that a ratio is defined where that is 0."""

# Numbers of requests have a natural scale, unlike money and resources, for which there is `TINY`.
NEGLIGIBLE_DEMAND = 1e-9
