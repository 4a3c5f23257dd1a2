"""The single-depot vehicle scheduling problem and its solution, as arrays. Times are whole seconds.

A *terminal* is a stop at which some trip begins or ends. *Places* are the terminals, and then the depot if there is
one.
"""

from __future__ import annotations

from typing import NamedTuple

from ...common.arrays import BoolArray, FloatArray, IntArray
from .options import Costs

NO_TRIP = -1
DEPOT = -1  # as an index of places


class Trips(NamedTuple):
    """By trip."""

    origin: IntArray  # a terminal
    destination: IntArray
    start: IntArray
    end: IntArray
    layover: IntArray  # the least time after it, which is the same for all trips that end at one terminal

    def take(self, trips: IntArray) -> Trips:
        return Trips._make(column[trips] for column in self)


class Problem(NamedTuple):
    trips: Trips
    deadhead_seconds: FloatArray  # by two places; NaN where no vehicle may go
    deadhead_km: FloatArray  # by two places
    has_depot: bool
    depot_stay: int  # the least time in the depot between two trips
    costs: Costs


class Predecessors(NamedTuple):
    """A solution, by trip."""

    previous: IntArray  # the trip before it on the same vehicle, or NO_TRIP
    from_depot: BoolArray  # whether the vehicle comes to it from the depot
