"""From a solver's schedule to one that chargers can run. Start at `runnable.runnable`."""
