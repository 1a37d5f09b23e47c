"""The vehicles table, which gives single vehicles their own settings."""
