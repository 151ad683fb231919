"""Traffic that waits for a cell: how it is served, and what misses its deadline."""
