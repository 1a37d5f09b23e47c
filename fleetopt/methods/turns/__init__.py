"""The exact optimum with a minimum power, for small depots: an LP over who draws together."""
