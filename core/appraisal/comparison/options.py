"""The figures of a comparison that dialogs and styles need too. This module imports no library."""

SNAP_DISTANCE_M = 50.0  # the default snap distance of counts
GOOD_GEH = 5  # a count fits well under this GEH
POOR_GEH = 10  # and poorly from this one on
MIN_CHANGE = 0.5  # vehicles; less is drawn and listed as no change
