"""What the rules that plan with the fluid LP share.

- `replanning.py` re-solves the LP, and reads the planned share of a request's class.
- `timetable.py` keeps the times of re-solves that are set in advance.
- `trigger.py` keeps the record from which T² and OA choose their own times to re-solve.
- `alpha.py` works out the constant α of that trigger.
- `reduction.py` lets a rule for the textbook problem play real bookings.
"""
