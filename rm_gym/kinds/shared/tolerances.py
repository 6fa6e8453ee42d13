"""The small numbers that are added to a denominator, so that a ratio is defined where it is 0."""

# Adding this leaves any ordinary number as it is, whatever the unit of money or of a resource.
TINY = 1e-300
# This is for numbers of requests, which have a natural scale.
NEGLIGIBLE_DEMAND = 1e-9
