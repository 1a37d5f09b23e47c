"""Work that goes beyond one plan of a given fleet."""
