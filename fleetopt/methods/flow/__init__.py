"""The LP solved as a network flow: exact, and much faster than a general solver."""
