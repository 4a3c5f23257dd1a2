"""The option values and defaults of the timetable algorithms. This module imports no library."""

from __future__ import annotations

from typing import NamedTuple

from ..common.errors import InputError
from ..common.options import check_ranges

METHODS = ("auto", "shortest", "tolerance", "equilibrium")
TARGETS = ("depart_after", "arrive_by")
TRANSFER_MIN, TRANSFER_M, ACCESS_M = 2.0, 250.0, 800.0
WALK_KMH = 4.0  # as the crow flies, which is about 5 on the streets
INTERVAL_MIN = 10.0
CROWDING, CROWDING_POWER, GAP = 1.0, 8.0, 1e-4
MOST_GROUPS, MOST_WALKS, MOST_MINUTES = 5_000_000, 30_000_000, 60_000
MOST_WEIGHT = 1e6


class Weights(NamedTuple):
    """What a minute of each kind costs, and what a transfer does."""

    ride_weight: float = 1.0
    wait_weight: float = 2.0
    walk_weight: float = 2.0
    late_weight: float = 1.0
    early_weight: float = 1.0
    transfer_penalty: float = 5.0


WEIGHTS = Weights()


def check_weights(**weights: float) -> None:
    """Refuse a weight of the generalised cost that is negative or absurdly large."""
    check_ranges(**weights)
    for name, value in weights.items():
        if value > MOST_WEIGHT:
            raise InputError(f"The {name.replace('_', ' ')} is {value:g}. Give at most {MOST_WEIGHT:,.0f}.")
