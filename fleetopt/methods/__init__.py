"""The methods: each turns a problem into a schedule. `planning.solve` runs one, and checks and bills it."""
