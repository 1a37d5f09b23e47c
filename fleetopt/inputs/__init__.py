"""Users' files to model values: bytes -> formats -> a table of text -> columns by meaning -> a depot."""
