"""A timetable to vehicles' trips: find the depot, chain trips, add dead runs, cut, and assign."""
