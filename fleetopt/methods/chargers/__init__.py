"""Real chargers as stops in parts, which every method can plan. See `parts`."""
