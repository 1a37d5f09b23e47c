"""A plan as charging profiles for chargers. Start at `profiles.profiles`."""
