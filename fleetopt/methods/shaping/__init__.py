"""From a solver's schedule to one that chargers can run: few starts, steady power, none under the minimum."""
