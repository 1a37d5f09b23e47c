"""Fewer chargers than vehicles: who is plugged in when. See `planning`."""
