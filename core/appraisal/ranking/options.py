"""Option values and limits. This module imports no library, so the dialog can list them."""

SCALINGS = ("ratio", "range")
MOST_VALUES = 1_000_000  # alternatives times criteria
