"""Why a plan falls short, and what would cure it."""
