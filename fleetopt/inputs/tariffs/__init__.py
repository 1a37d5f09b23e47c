"""Tariffs from TOML files, from the presets, and from OpenEI's utility rate database."""
