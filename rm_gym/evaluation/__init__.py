"""Playing policies on shared episodes, and the statistics of the outcome."""
