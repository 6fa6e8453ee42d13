"""Reading a table as a reservation system exports it, with a row for each booking or visit.

A booking is made ahead, and is either a stay of some nights or a trip on some legs. A visit is not
booked: it starts and it ends. The role of a column is what the column tells, such as "booked" or
"price". `docs/exports.md` lists the roles, and what is done with an untidy table.

For any table:

- `options.py` holds the user's settings.
- `sources.py` loads a file or a DataFrame.
- `opening.py` finds the header row, and returns an `Export`.
- `export.py` defines `Export`: the columns, their roles, and which rows are left out.
- `strays.py` takes out the cells without a heading, and `faults.py` finds what bad rows share.
- `shapes.py` tells visits from bookings, and `shape_advice.py` words the error where that fails.
- `columns.py` defines `Column`, which keeps each distinct cell once.
- `kinds.py` judges whether a column holds dates, times of day, numbers or flags.
- `parsing.py` reads a column as numbers, days or times of day.
- `spellings.py` lists the headings and the status words that are recognised, and `wording.py`
  splits any other heading into its words.
- `roles.py` finds the columns that could play a role.
- `joining.py` makes one column of several, such as a date of a year, a month and a day.
- `bare_clocks.py` recognises times of day that are written as 1840 or 18.40.
- `zero_prices.py` tells the user about prices that are mostly 0.
- `inventories.py` checks that the rows can share a capacity.
- `reading.py` tells the user how the table was read.

For bookings, begin with `bookings.py`, which calls the others:

- `booking_roles.py` gives the columns their roles.
- `booking_rows.py` holds the values of each row while they are checked.
- `status.py` reads who cancelled, and `cancellations.py` reads when.
- `prices.py` works out the price of each whole booking.
- `repeats.py` merges the rows that are the nights of one stay.
- `ordering.py` puts the bookings in the order in which they were made.
- `leaks.py` looks for columns, and orders of rows, that tell the future.

For visits, begin with `visits.py`:

- `visit_roles.py` gives the columns their roles.
- `time_columns.py` finds the columns that tell a time, and `timing.py` pairs them.
- `timing_search.py` chooses the start, and the end or the duration, among those.
- `amounts.py` judges which columns could be the price or the units.
- `unfinished.py` leaves out the rows without a start or an end.
- `jobs.py` leaves out the steps of a cluster's jobs, and reads sizes of memory.
- `visit_times.py` works out each start and each length, with the help of the rest.
- `moments.py` reads starts and ends that are dates, and `date_checks.py` looks for faults in them.
- `counted_moments.py` reads starts and ends that are numbers, in a unit from `time_units.py`.
- `durations.py` reads a column of durations, and `duration_cells.py` one of its cells.
- `agreement.py` compares the ends with the durations.
"""
