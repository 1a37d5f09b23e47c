"""Every setting, declared once with all that any part needs to know of it."""
