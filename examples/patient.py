"""A rule of your own: a function that decides on one request, and that rm-gym compiles.

Its argument `now` is an `rm_gym.Situation`, and its other arguments are options. To set one, run
`rm-gym evaluate busy-hotel -p examples/patient.py:patient,share=0.4`.
"""

import rm_gym


@rm_gym.rule
def patient(now, share=0.5):
    """Accept if the re-solved LP serves this share of such requests. At 0.5 the rule is `bayes`."""
    return now.solve().share >= share
