"""The charts, as Vega-Lite specifications with their data beside them.

Altair is slow to build a specification, and the data changes with every slider. So each layout is
built once, on named data sets, and only the data is made anew.
"""
