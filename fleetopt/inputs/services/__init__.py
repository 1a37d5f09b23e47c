"""Day-ahead prices from public services. Nothing else in the package reaches the network."""
