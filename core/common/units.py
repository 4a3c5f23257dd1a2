"""What one of each unit is worth in Viario's own. This module imports no library, so dialogs can list the units."""

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
KMH = {"kmh": 1.0, "mph": 1.609344}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
