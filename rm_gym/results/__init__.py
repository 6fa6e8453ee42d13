"""Results: their data, statistics, storage and summaries."""
