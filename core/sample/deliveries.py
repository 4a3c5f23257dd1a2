"""A carrier's day: its depot, its vehicles, and its customers. Quantities are crates."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd
from numpy.random import RandomState

from ..common.arrays import FloatArray
from .junctions import Link
from .land_use import BUSINESS_PARKS
from .shapes import along, beside, norm

_DELIVERIES, _PICKUPS = 64, 16
# Every town has the same orders at other addresses, so that the fleet always needs six or seven routes.
_CRATES = (2, 3, 4, 5, 6, 8, 10, 12, 14, 16)
# Pickups close after all deliveries, so that they can come last.
_DELIVERY_WINDOWS = 4 * [("07:30", "09:30"), ("08:30", "10:30"), ("10:00", "12:00")]
_PICKUP_WINDOWS = 2 * [("10:00", "13:00"), ("11:00", "14:00")]
_SHORTEST_FRONTAGE_M = 70.0  # so that no other street is nearer to the door
_SETBACK_M = 12.0
_STEMS = "Acorn Badger Clover Copper Heron Juniper Lantern Otter Pebble Saffron Teal Thistle"
_TRADES = "Bakery Books Cafe Cycles Deli Florist Grocer Hardware Pharmacy Workshop"


def depot(links: list[Link]) -> tuple[pd.DataFrame, FloatArray]:
    """The table and its one point, in the southern business park."""
    nearest = sorted(_side_streets(links), key=lambda link: float(norm(link.path[0] - BUSINESS_PARKS[0])))
    table = pd.DataFrame({"depot_id": ["D1"], "earliest": ["07:00"], "latest": ["17:00"]})
    return table, _doors(nearest, np.ones(1))


def fleet() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "vehicle_type": ["van", "truck"],
            "count": [6, 2],
            "capacity": [70, 120],
            "fixed_cost": [40.0, 75.0],
            "cost_per_km": [0.35, 0.6],
            "cost_per_hour": [24.0, 28.0],
            "max_duration_min": [420, 480],
        }
    )


def customers(links: list[Link], rng: RandomState) -> tuple[pd.DataFrame, FloatArray]:
    """The table and its points."""
    orders = [(crates, 0, *window) for crates, window in _orders(_DELIVERIES, _DELIVERY_WINDOWS)]
    orders += [(0, crates, *window) for crates, window in _orders(_PICKUPS, _PICKUP_WINDOWS)]
    names = [" ".join(words) for words in product(_STEMS.split(), _TRADES.split())]
    rows = []
    for number, (order, name) in enumerate(zip(rng.permutation(len(orders)), rng.permutation(len(names))), 1):
        delivery, pickup, earliest, latest = orders[order]
        rows.append((f"C{number:02d}", names[name], delivery, pickup, 4 + (delivery + pickup) // 2, earliest, latest))
    table = pd.DataFrame(rows, columns=["stop_id", "name", "delivery", "pickup", "service_min", "earliest", "latest"])
    streets = _side_streets(links)
    shuffled = [streets[at] for at in rng.permutation(len(streets))]
    return table, _doors(shuffled, np.resize([1.0, -1.0], len(table)))


def _orders(count: int, windows: list[tuple[str, str]]) -> list[tuple[int, tuple[str | None, str | None]]]:
    return [(_CRATES[at % len(_CRATES)], windows[at] if at < len(windows) else (None, None)) for at in range(count)]


def _side_streets(links: list[Link]) -> list[Link]:
    return [link for link in links if link.street.road_class == "local"]


def _doors(links: list[Link], sides: FloatArray) -> FloatArray:
    """Beside the middle of the first links that are long enough: on the left for 1, and on the right for -1."""
    long_enough = (link for link in links if link.length > _SHORTEST_FRONTAGE_M)
    return np.array(
        [
            beside(along(link.path, link.length / 2 + np.array([-1, 0, 1])), side * _SETBACK_M)[1]
            for side, link in zip(sides, long_enough)
        ]
    )
