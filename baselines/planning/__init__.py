"""What the LP-based rules share."""
