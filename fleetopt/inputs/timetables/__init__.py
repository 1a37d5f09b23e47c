"""GTFS feeds, lists of blocks and tables of duties, each read as a `Timetable`."""
