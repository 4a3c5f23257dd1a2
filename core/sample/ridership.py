"""What the bus stops are called, what a ride between them costs, and how many take it."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ..common.arrays import FloatArray, IntArray
from .buses import Buses
from .shapes import chainage

_BASE_CENTS, _CENTS_PER_KM, _STEP_CENTS = 120, 35, 5
_RIDES_PER_RESIDENT = 0.25  # in a day
_WALK_M = 300.0  # a stop this much further from a zone draws 1/e as many of its people
_TOO_SHORT_KM = 0.9  # most people walk trips below this
_DECAY_PER_KM = 0.2
_LANDMARKS = "Cross Library School Market Clinic Baths Square Gardens Chapel Corner Hall Mill"


def stop_ids(buses: Buses) -> list[str]:
    return [f"S{number:02d}" for number in range(1, len(buses.stops) + 1)]


def stop_names(buses: Buses, land_use: pd.DataFrame, centres: FloatArray) -> list[str]:
    """After the nearest zone, with a landmark where that name is taken."""
    names: list[str] = []
    for at, zone in enumerate(land_use["name"].to_numpy()[cdist(buses.stops, centres).argmin(axis=1)]):
        choices = [zone, *(f"{zone} {landmark}" for landmark in np.roll(_LANDMARKS.split(), at))]
        names.append(next(name for name in choices if name not in names))
    return names


def hop_metres(buses: Buses) -> IntArray:
    return np.array([round(chainage(hop.path)[-1]) for hop in buses.hops], dtype=np.int64)


def ride_metres(buses: Buses) -> IntArray:
    """By pair of stops: the shortest way over the lines."""
    direct = np.zeros((len(buses.stops),) * 2)
    direct[[hop.first for hop in buses.hops], [hop.second for hop in buses.hops]] = hop_metres(buses)
    return shortest_path(direct, directed=False).astype(np.int64)


def fares(buses: Buses, metres: IntArray) -> pd.DataFrame:
    # In whole numbers, so that a half is rounded up on every machine.
    steps = (1000 * _BASE_CENTS + _CENTS_PER_KM * metres + 500 * _STEP_CENTS) // (1000 * _STEP_CENTS)
    return _pairs(buses, "fare", np.where(metres > 0, steps * _STEP_CENTS / 100, 0))


def riders(buses: Buses, metres: IntArray, land_use: pd.DataFrame, centres: FloatArray) -> pd.DataFrame:
    """A gravity model of a weekday, on which everybody also rides back."""
    shares = np.exp(-cdist(buses.stops, centres) / _WALK_M)
    shares /= shares.sum(axis=0)
    homes, jobs = (shares @ land_use[name].to_numpy(float) for name in ("population", "jobs"))
    km = metres / 1000
    pull = np.outer(homes, jobs + 0.1 * homes) * np.exp(-_DECAY_PER_KM * km) * -np.expm1(-((km / _TOO_SHORT_KM) ** 2))
    pull = pull + pull.T
    return _pairs(buses, "trips", np.round(pull * _RIDES_PER_RESIDENT * homes.sum() / pull.sum()).astype(np.int64))


def _pairs(buses: Buses, name: str, values: FloatArray | IntArray) -> pd.DataFrame:
    ids = np.array(stop_ids(buses), dtype=object)
    origins, destinations = np.nonzero(values)
    return pd.DataFrame({"origin": ids[origins], "destination": ids[destinations], name: values[origins, destinations]})
