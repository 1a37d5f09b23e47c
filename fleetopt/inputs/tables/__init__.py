"""From a file's bytes to columns of times and numbers, whatever the file is about.

`upload` holds the bytes, `formats` makes sheets of text from them, and `table` and `header` find
the table in a sheet. `columns` and `time_columns` choose its columns by what their headers mean
(`vocabulary`). `numbers`, `units`, `stamps`, `timing` and `zones` read the cells.
"""
