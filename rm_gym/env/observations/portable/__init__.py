"""Observations in ratios that mean the same on every problem."""
