"""Values over time: prices, base load and solar power."""
