"""The dynamic programs and their grids."""
