"""Tariffs, how they are laid over a period, and the bill that they give."""
