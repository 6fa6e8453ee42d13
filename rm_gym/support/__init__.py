"""Plumbing that every other folder may use: errors, limits, files and compilation."""
