"""The full-fleet linear program, and the general solvers that take it."""
