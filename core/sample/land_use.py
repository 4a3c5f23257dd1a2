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
from .geometry import centroid, north_to_south, unit_vector
from .junctions import Link
from .layout import remoteness

BUSINESS_PARKS = np.array([(1500.0, -1250.0), (-1300.0, 1250.0)])
_ZONE_COUNT = 60
_POPULATION = 72_000
_JOBS = 36_000
_PEAK_TRIPS_PER_RESIDENT = 0.325  # by car in one hour; set so that the bridges are just over capacity
_DECAY_PER_KM = 0.3  # of the exponential deterrence function
_NAME_STEMS = "Alder Amber Bram Clay Elder Fern Hazel Kiln Lark Marl Mill Rush Stone Thorn Wren"
_NAME_ENDINGS = ("field", "croft", " Green", " Park", "side")


def draw_zones(neighbourhoods: list[Polygon]) -> list[Polygon]:
    """Halve the largest neighbourhoods until there are enough zones. Central ones count as larger."""

    def weighted_area(zone: Polygon) -> float:
        return zone.area / (0.45 + float(remoteness(centroid(zone))))

    zones = list(neighbourhoods)
    while len(zones) < _ZONE_COUNT:
        zones.sort(key=weighted_area)
        zones += _halves(zones.pop())
    return north_to_south(zones)


def _halves(zone: Polygon) -> list[Polygon]:
    """The two sides of the shortest of twelve cuts through the centroid."""
    middle = centroid(zone)
    rays = unit_vector(np.arange(12) * np.pi / 12) * 5000
    cuts = [LineString([middle - ray, middle + ray]) for ray in rays]
    chords = [cut.intersection(zone) for cut in cuts]
    lengths = [chord.length if chord.geom_type == "LineString" else np.inf for chord in chords]
    shortest = cuts[int(np.argmin(lengths))]
    faces = polygonize(unary_union([zone.boundary, shortest]))
    return [face for face in faces if zone.contains(face.representative_point())]


def populate(zones: list[Polygon], links: list[Link], rng: RandomState) -> pd.DataFrame:
    """The land use by zone. Residents follow the streets; jobs gather in the centre and in two business parks."""
    centroids = np.array([centroid(zone) for zone in zones])
    _, link_zone = cKDTree(centroids).query([link.path.mean(axis=0) for link in links])
    street_m = np.bincount(link_zone, [link.length for link in links], len(zones))
    remote = remoteness(centroids)
    # Nearness, from 0 to 1.
    downtown = np.exp(-((remote / 0.24) ** 2))
    business_park = np.exp(-((cdist(centroids, BUSINESS_PARKS) / 420) ** 2)).sum(axis=1)
    home_weight = street_m * (1.5 - 0.6 * remote) / (1 + downtown + business_park) * rng.uniform(0.8, 1.2, len(zones))
    job_weight = street_m * (1 + 7 * downtown + 6 * business_park) * rng.uniform(0.7, 1.3, len(zones))

    all_names = ["".join(words) for words in product(_NAME_STEMS.split(), _NAME_ENDINGS)]
    names = [all_names[index] for index in rng.permutation(len(all_names))[: len(zones)]]
    names[int(remote.argmin())] = "Old Town"
    return pd.DataFrame(
        {
            "zone_id": np.arange(1, len(zones) + 1, dtype=np.int64),
            "name": names,
            "population": _apportion_in_tens(home_weight, _POPULATION),
            "jobs": _apportion_in_tens(job_weight, _JOBS),
        }
    )


def _apportion_in_tens(weights: FloatArray, total: int) -> IntArray:
    tens = np.round(weights / weights.sum() * total / 10)
    return np.maximum(tens, 1).astype(np.int64) * 10


def morning_peak(land_use: pd.DataFrame, zones: list[Polygon]) -> pd.DataFrame:
    """The OD matrix of a production-constrained gravity model: mostly from homes to jobs, and some the other way."""
    centroids = np.array([centroid(zone) for zone in zones])
    km = cdist(centroids, centroids) / 1000
    np.fill_diagonal(km, [np.sqrt(zone.area) / 2000 for zone in zones])  # intrazonal: half the zone's width
    population = land_use["population"].to_numpy()
    jobs = land_use["jobs"].to_numpy()
    productions = population + 0.15 * jobs
    productions *= _PEAK_TRIPS_PER_RESIDENT * population.sum() / productions.sum()
    attractions = jobs + 0.1 * population
    weight = attractions * np.exp(-_DECAY_PER_KM * km)
    trips = np.round(productions[:, None] * weight / weight.sum(axis=1, keepdims=True), 1)
    origins, destinations = np.nonzero(trips)
    ids = land_use["zone_id"].to_numpy()
    return pd.DataFrame(
        {"origin": ids[origins], "destination": ids[destinations], "trips": trips[origins, destinations]}
    )
