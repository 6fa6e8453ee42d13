"""Plumbing that every other folder may use: errors, limits, arrays, files and text."""
