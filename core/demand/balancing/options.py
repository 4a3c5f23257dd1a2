"""The fixed option values of balancing. This module imports no library, so dialogs can list them."""

METHODS = ("furness", "ssd", "minimax")
RULES = ("productions", "attractions", "mean", "neither")
EMPTY_CELLS = ("keep", "fill")
SIMILARITIES = ("shares", "trips")
MOST_CELLS, MOST_MINIMAX_CELLS = 25_000_000, 1_000_000
