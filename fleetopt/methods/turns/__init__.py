"""The exact optimum for chargers with a minimum power, for small depots: an LP over who draws when."""
