"""The optimum under any tariff: a small LP on groups of stops, checked by a flow. See `solver`."""
