"""Users' files to model values: bytes -> a table of text -> columns by meaning -> a depot."""
