"""Defaults and limits. This module imports no library, so the dialog can show them."""

LAYOVER_MIN, DEPOT_STAY_MIN = 3.0, 30.0
COST_PER_KM, COST_PER_HOUR = 1.0, 30.0
MOST_TRIPS, MOST_TERMINALS, MOST_ARCS = 30_000, 2_000, 3_000_000
