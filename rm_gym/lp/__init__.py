"""The fluid LP, the hindsight optimum and the warm-started re-solver."""
