"""The marks that keep text from being a formula in a spreadsheet.

Outputs add them, and inputs take them away.
"""

# The start of a text that gets an apostrophe before it.
FORMULA = r"'*[-=+@]"
# How other programs keep a text such as 007 from becoming a number.
WRAPPED = r'="(.*)"$'
