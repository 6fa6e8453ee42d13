"""T², LP, OA and the other known policies, one family per file."""
