"""Option values and limits. This module imports no library, so the dialog can list them."""

SCALINGS = ("ratio", "range")
MAX_VALUES = 1_000_000  # alternatives times criteria
