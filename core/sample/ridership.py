"""What the bus stops are called, what a ride between them costs, and how many take it."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ..common.arrays import FloatArray, IntArray
from .buses import BusNetwork
from .geometry import chainage

_BASE_CENTS = 120
_CENTS_PER_KM = 35
_STEP_CENTS = 5  # fares are multiples of this
_RIDES_PER_RESIDENT = 0.25  # in a day
_WALK_M = 300.0  # a stop this much further from a zone draws 1/e as many of its people
_SHORT_TRIP_KM = 0.9  # most people walk trips below this
_DECAY_PER_KM = 0.2  # of the exponential deterrence function
_LANDMARKS = "Cross Library School Market Clinic Baths Square Gardens Chapel Corner Hall Mill"


def stop_ids(buses: BusNetwork) -> list[str]:
    return [f"S{number:02d}" for number in range(1, len(buses.stops) + 1)]


def stop_names(buses: BusNetwork, land_use: pd.DataFrame, centroids: FloatArray) -> list[str]:
    """After the nearest zone, with a landmark where that name is taken."""
    nearest_zone = cdist(buses.stops, centroids).argmin(axis=1)
    names: list[str] = []
    for stop, zone_name in enumerate(land_use["name"].to_numpy()[nearest_zone]):
        landmarks = np.roll(_LANDMARKS.split(), stop)
        candidates = [zone_name, *(f"{zone_name} {landmark}" for landmark in landmarks)]
        names.append(next(name for name in candidates if name not in names))
    return names


def segment_metres(buses: BusNetwork) -> IntArray:
    return np.array([round(chainage(segment.path)[-1]) for segment in buses.segments], dtype=np.int64)


def ride_metres(buses: BusNetwork) -> IntArray:
    """By pair of stops: the shortest path over the lines."""
    from_stops = [segment.from_stop for segment in buses.segments]
    to_stops = [segment.to_stop for segment in buses.segments]
    adjacency = np.zeros((len(buses.stops), len(buses.stops)))
    adjacency[from_stops, to_stops] = segment_metres(buses)
    return shortest_path(adjacency, directed=False).astype(np.int64)


def fares(buses: BusNetwork, metres: IntArray) -> pd.DataFrame:
    # In whole thousandths of a cent, so that a half step is rounded up on every machine.
    exact_fare = 1000 * _BASE_CENTS + _CENTS_PER_KM * metres
    step = 1000 * _STEP_CENTS
    steps = (exact_fare + step // 2) // step
    return _od_table(buses, "fare", np.where(metres > 0, steps * _STEP_CENTS / 100, 0))


def riders(buses: BusNetwork, metres: IntArray, land_use: pd.DataFrame, centroids: FloatArray) -> pd.DataFrame:
    """A gravity model of a weekday, on which everybody also rides back."""
    catchment = np.exp(-cdist(buses.stops, centroids) / _WALK_M)  # by stop and zone: the share of the zone's people
    catchment /= catchment.sum(axis=0)
    homes = catchment @ land_use["population"].to_numpy(float)
    jobs = catchment @ land_use["jobs"].to_numpy(float)
    km = metres / 1000
    deterrence = np.exp(-_DECAY_PER_KM * km)
    riding_share = -np.expm1(-((km / _SHORT_TRIP_KM) ** 2))
    one_way = np.outer(homes, jobs + 0.1 * homes) * deterrence * riding_share
    weight = one_way + one_way.T
    trips = np.round(weight * _RIDES_PER_RESIDENT * homes.sum() / weight.sum())
    return _od_table(buses, "trips", trips.astype(np.int64))


def _od_table(buses: BusNetwork, column: str, matrix: FloatArray | IntArray) -> pd.DataFrame:
    """A row for each cell that is not zero."""
    ids = np.array(stop_ids(buses), dtype=object)
    origins, destinations = np.nonzero(matrix)
    return pd.DataFrame(
        {"origin": ids[origins], "destination": ids[destinations], column: matrix[origins, destinations]}
    )
