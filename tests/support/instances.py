"""Small networks, as plain tables."""

import importlib.util

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import LineString, Point

from viario.core import Monitor

UTM = 32631
EAST = 500000
NORTH = 5000000

needs_numba = pytest.mark.skipif(importlib.util.find_spec("numba") is None, reason="numba is not installed")
ENGINES = ["stock", pytest.param("compiled", marks=needs_numba)]


class Recorder(Monitor):
    """Keeps what it is told, and cancels at the given check."""

    def __init__(self, cancel_at=None):
        self.notes = []
        self.fractions = []
        self.checks = 0
        self.cancel_at = cancel_at

    def show(self, note):
        self.notes.append(note)

    def show_progress(self, fraction):
        self.fractions.append(fraction)

    def is_cancelled(self):
        self.checks += 1
        return self.cancel_at is not None and self.checks >= self.cancel_at


def warnings_of(result):
    return " ".join(note.text for note in result.notes if note.is_warning)


def log_of(result):
    return " ".join(note.text for note in result.notes)


def line(*points):
    """From metres east and north of a fixed place."""
    return LineString([(EAST + x, NORTH + y, *rest) for x, y, *rest in points])


def point(x, y):
    return Point(EAST + x, NORTH + y)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=UTM, index=range(len(shapes)))


def streets(*shapes, **columns):
    return layer(shapes, **{"speed_kmh": 60.0, "capacity": 1000.0, **columns})


def places(*points):
    return layer([point(*xy) for xy in points], zone_id=range(1, len(points) + 1))


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def at_nodes(*nodes, **columns):
    return pd.DataFrame({"zone_id": nodes, "node_id": nodes, **columns})


def two_roads(**changes):
    """Parallel links of 10 + x / 100 and 15 + x / 200 minutes: 2,000 trips split evenly, at 20 minutes."""
    columns = {
        "link_id": [17, 212],
        "from_node": 1,
        "to_node": 2,
        "time_min": [10.0, 15.0],
        "capacity": [1000.0, 3000.0],
    }
    roads = pd.DataFrame({**columns, "alpha": 1.0, "beta": 1.0, **changes})
    return roads, at_nodes(1, 2), trips((1, 2, 2000.0))


def awkward_network(seed):
    """Random, with parallel links, loops, free cycles, odd powers, closed zones and unreachable pairs."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(6, 120))
    tail = rng.integers(0, size, 2 * size)
    head = (tail + rng.integers(0, 7, len(tail))) % size
    both = rng.random(len(tail)) < 0.7
    time = rng.choice([0, 1, 2, 2.5, 7], len(tail), p=[0.2, 0.3, 0.2, 0.2, 0.1])
    tail, head, time = np.append(tail, head[both]), np.append(head, tail[both]), np.append(time, time[both])
    roads = pd.DataFrame(
        {
            "from_node": tail * 3 + 1,
            "to_node": head * 3 + 1,
            "time_min": time,
            "capacity": rng.uniform(50, 400, len(tail)),
            "alpha": rng.choice([0, 0.15, 1], len(tail)),
            "beta": rng.choice([0, 0.5, 1, 2.7, 4, 4, 8], len(tail)),
        }
    )
    nodes = rng.permutation(np.unique(roads["from_node"]))[: max(size // 4, 3)]
    zones = pd.DataFrame({"zone_id": np.arange(len(nodes)), "node_id": nodes, "through": rng.random(len(nodes)) < 0.7})
    origin, destination = np.divmod(np.arange(len(nodes) ** 2), len(nodes))
    demand = pd.DataFrame(
        {"origin": origin, "destination": destination, "trips": rng.uniform(0, 400 / len(nodes), len(origin))}
    )
    return roads, zones, demand
