"""Replaying a seller's own records: reading an export, fitting forecasts to it, and the backtest.

`exports/` turns a table into bookings or visits. `fitting/` cuts those into episodes, and makes
for each the forecast that could have been made at the time. `backtest_job.py` plays the policies
on each episode, `carrying.py` lets visits run on into the next, and `backtest.py` gathers the
result.
"""
