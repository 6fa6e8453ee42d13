"""What a problem is, and how its episodes are drawn.

A problem has *resources* with capacities, and *classes* of requests, each with a price and a use of
the resources. Time runs from 0 to 1, which is the *horizon*. An *episode* is one list of requests
over the horizon. In code, `j` is the index of a class.

What users build:

    problem.py          `Problem`, and the forms of it that the rest of the project reads.
    demand.py           The demand models, which say when requests arrive.
    cancellations.py    `Cancellations`, and the chance that a booking stays.
    holding.py          `Holding`, for capacity that comes back.
    immutable.py        The base class of those parts, and checks of their arguments.
    checks.py           Checks of a problem's arguments.

Episodes:

    episodes.py         Gives episode (seed, number) of a problem. Start here.
    episode_arrays.py   Many episodes in one set of arrays, for kernels.
    streams.py          The random numbers.
    logarithm.py        A logarithm that vectorises, for exponential numbers.
    samplers.py         Draws the requests' times and classes.
    alias.py            Draws a class in constant time.
    marks.py            Draws each request's own price, cancellation or duration.
    futures.py          Draws the rest of an episode, given its past.
    recorded.py         An episode as users give and get it, and its checks.
    arrival_columns.py  Reads the columns of a user's episode.
    digests.py          A digest of recorded episodes.

What policies plan on:

    unknown_rates.py    The forecast that hides the classes' rates.
    network.py          The usage matrix in sparse form.
    demand_curve.py     The demand that is expected after each time.
    counts.py           The distribution of each class's total demand.
    grids.py            Capacity in whole units and time in periods, for dynamic programs.
    net.py              A textbook problem that stands in for one with real bookings or holding.
    bands.py            The price bands that are the classes of that problem.
    terms.py            The fees, penalties and limits of overbooking, as arrays.
"""
