"""The town's zones, who lives and works in them, and the trips that follow."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd
from numpy.random import RandomState
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, Polygon
from shapely.ops import polygonize, unary_union

from ..common.arrays import FloatArray, IntArray
from .junctions import Link
from .layout import remoteness
from .shapes import centre, heading, in_order

ZONES = 60
_POPULATION, _JOBS = 72_000, 36_000
_PEAK_TRIPS_PER_RESIDENT = 0.325  # by car in one hour; set so that the bridges are just over capacity
_DECAY_PER_KM = 0.3
BUSINESS_PARKS = np.array([(1500.0, -1250.0), (-1300.0, 1250.0)])
_STEMS = "Alder Amber Bram Clay Elder Fern Hazel Kiln Lark Marl Mill Rush Stone Thorn Wren"
_ENDINGS = "field|croft| Green| Park|side"


def draw_zones(neighbourhoods: list[Polygon]) -> list[Polygon]:
    """Halve the largest neighbourhoods until there are enough. Central ones count as larger."""

    def size(zone: Polygon) -> float:
        return zone.area / (0.45 + float(remoteness(centre(zone))))

    zones = list(neighbourhoods)
    while len(zones) < ZONES:
        zones.sort(key=size)
        zones += _halves(zones.pop())
    return in_order(zones)


def _halves(zone: Polygon) -> list[Polygon]:
    """The two sides of the shortest cut through the centroid."""
    ways = heading(np.arange(12) * np.pi / 12) * 5000
    cuts = [LineString([centre(zone) - way, centre(zone) + way]) for way in ways]
    chords = [cut.intersection(zone) for cut in cuts]
    lengths = [chord.length if chord.geom_type == "LineString" else np.inf for chord in chords]
    cut = cuts[int(np.argmin(lengths))]
    return [
        face for face in polygonize(unary_union([zone.boundary, cut])) if zone.contains(face.representative_point())
    ]


def settle(zones: list[Polygon], links: list[Link], rng: RandomState) -> pd.DataFrame:
    """Residents follow the streets; jobs gather in the centre and in two business parks."""
    centres = np.array([centre(zone) for zone in zones])
    nearest = cKDTree(centres).query([link.path.mean(axis=0) for link in links])[1]
    frontage = np.bincount(nearest, [link.length for link in links], len(zones))
    remote = remoteness(centres)
    downtown = np.exp(-((remote / 0.24) ** 2))
    parks = np.exp(-((cdist(centres, BUSINESS_PARKS) / 420) ** 2)).sum(axis=1)
    homes = frontage * (1.5 - 0.6 * remote) / (1 + downtown + parks) * rng.uniform(0.8, 1.2, len(zones))
    work = frontage * (1 + 7 * downtown + 6 * parks) * rng.uniform(0.7, 1.3, len(zones))
    names = ["".join(words) for words in product(_STEMS.split(), _ENDINGS.split("|"))]
    names = [names[index] for index in rng.permutation(len(names))[: len(zones)]]
    names[int(remote.argmin())] = "Old Town"
    return pd.DataFrame(
        {
            "zone_id": np.arange(1, len(zones) + 1, dtype=np.int64),
            "name": names,
            "population": _in_tens(homes, _POPULATION),
            "jobs": _in_tens(work, _JOBS),
        }
    )


def _in_tens(weights: FloatArray, total: int) -> IntArray:
    return np.maximum(np.round(weights / weights.sum() * total / 10), 1).astype(np.int64) * 10


def morning_peak(table: pd.DataFrame, zones: list[Polygon]) -> pd.DataFrame:
    """A production-constrained gravity model: mostly from homes to jobs, with some trips the other way."""
    centres = np.array([centre(zone) for zone in zones])
    km = cdist(centres, centres) / 1000
    np.fill_diagonal(km, [np.sqrt(zone.area) / 2000 for zone in zones])
    population, jobs = table["population"].to_numpy(), table["jobs"].to_numpy()
    leaving = population + 0.15 * jobs
    leaving *= _PEAK_TRIPS_PER_RESIDENT * population.sum() / leaving.sum()
    pull = (jobs + 0.1 * population) * np.exp(-_DECAY_PER_KM * km)
    trips = np.round(leaving[:, None] * pull / pull.sum(axis=1, keepdims=True), 1)
    origins, destinations = np.nonzero(trips)
    ids = table["zone_id"].to_numpy()
    return pd.DataFrame(
        {"origin": ids[origins], "destination": ids[destinations], "trips": trips[origins, destinations]}
    )
