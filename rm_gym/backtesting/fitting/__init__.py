"""From a table of bookings to a problem and its recorded episodes."""
