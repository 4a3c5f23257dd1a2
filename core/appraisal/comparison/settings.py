"""The figures of a comparison that dialogs and styles need too. This module imports no library."""

SNAP_M = 50.0
GOOD_GEH, POOR_GEH = 5, 10
LEAST_CHANGE = 0.5  # vehicles; less is drawn and listed as no change
