"""Units and their conversion. This module imports no library, so dialogs can list the units.

Viario's own units are metres, km/h and minutes.
"""

from __future__ import annotations

from typing import Any

# What one of each unit is worth in Viario's own.
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
KMH = {"kmh": 1.0, "mph": 1.609344}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}

METRES_PER_INCH = 0.0254
METRES_PER_DEGREE = 111_320.0  # along the equator
KMH_PER_KNOT = 1.852
KMH_PER_METRE_PER_SECOND = 3.6
SECONDS_PER_HOUR = 3600
SECONDS_PER_DAY = 86_400
MINUTES_PER_DAY = 1440
MINUTES_PER_METRE_AT_1_KMH = 0.06


def travel_minutes(metres: Any, kmh: Any) -> Any:
    """The time that a distance takes at a speed. Either may be a number or an array."""
    return MINUTES_PER_METRE_AT_1_KMH * metres / kmh
