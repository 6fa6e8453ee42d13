"""Backtests, benchmarks, scaling studies and bounds."""
