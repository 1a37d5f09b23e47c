"""The values that describe a depot and a plan, with the checker and the bill. Imports nothing of ours."""
