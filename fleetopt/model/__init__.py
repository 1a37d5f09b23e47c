"""What a depot, a problem and a result are, with the checker and the bill."""
