"""Real bookings: own prices, cancellations with overbooking, or an uncertain volume of demand.

Start with `kind.py`, which names the parts in the other files.
"""
