"""A rule of your own: rm-gym evaluate busy-hotel -p examples/patient.py:patient,share=0.4"""

import rm_gym


@rm_gym.rule
def patient(now, share=0.5):
    """Accept if the re-solved LP serves this share of such requests. At 0.5 it is bayes."""
    return now.solve().share >= share
