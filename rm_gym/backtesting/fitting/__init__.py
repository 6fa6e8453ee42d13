"""From the bookings or visits of a table to episodes, and to problems that are fitted to them.

An episode is a week of nights, a date of departure, or a day of visits. A fit describes episodes in
retrospect. A forecast is a problem for one episode, made only from episodes that had ended before.

For any table:

- `fit.py` has the public `fit` and its result, `Fit`.
- `history.py` declares `History`, which is all that `fit` and `backtest` know of a table.
- `loading.py` opens a table as the right kind of `History`.
- `capacity.py` turns the user's capacities, such as 120 or "80%", into one for each resource.
- `date_range.py` picks the episodes between `start` and `end`.

For bookings, begin with `booking_history.py`:

- `resources.py` names the nights or legs, and finds their peak use.
- `booking_episodes.py` holds the requests of all episodes, and `cutting.py` makes them.
- `sales_calendar.py` says when an episode's sales open, and which episodes had ended by then.
- `timeline.py` turns days into the times from 0 to 1 that a `Problem` uses.
- `catalogue.py` defines the classes, and `groups.py` the groups of customers in them.
- `season.py` chooses the past episodes that resemble a coming one.
- `problem_fitter.py` builds a `Problem` from estimates.
- `weighted_requests.py` prepares the requests for those estimates, which are in `estimates.py`
  (rates and prices), `lead_curves.py` (when customers book and cancel) and `volume.py` (how much
  demand varies). `pooling.py` steadies the estimates of classes with few requests.

For visits, begin with `visit_history.py`:

- `visit_episodes.py` cuts the visits into days.
- `visit_problem.py` fits a `Problem` to some of those days.
"""
