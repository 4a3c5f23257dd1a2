"""A carrier's day: its depot, its vehicles, and its customers. Quantities are crates."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import RandomState

from ..common.arrays import FloatArray
from .geometry import interpolate, norm, offset_curve
from .junctions import Link
from .land_use import BUSINESS_PARKS

_DELIVERY_COUNT = 64
_PICKUP_COUNT = 16
# Every town has the same orders at other addresses, so that the fleet always needs six or seven routes.
_CRATES = (2, 3, 4, 5, 6, 8, 10, 12, 14, 16)
# The time windows of the first orders. Pickups close after all deliveries, so that they can come last.
_DELIVERY_WINDOWS = 4 * [("07:30", "09:30"), ("08:30", "10:30"), ("10:00", "12:00")]
_PICKUP_WINDOWS = 2 * [("10:00", "13:00"), ("11:00", "14:00")]
_MIN_FRONTAGE_M = 70.0  # so that no other street is nearer to the door
_SETBACK_M = 12.0  # from the street to the door
_NAME_STEMS = "Acorn Badger Clover Copper Heron Juniper Lantern Otter Pebble Saffron Teal Thistle"
_TRADES = "Bakery Books Cafe Cycles Deli Florist Grocer Hardware Pharmacy Workshop"


class _Order(NamedTuple):
    delivery: int
    pickup: int
    earliest: str | None
    latest: str | None


def depot(links: list[Link]) -> tuple[pd.DataFrame, FloatArray]:
    """The table and its one point, in the southern business park."""
    local_links = [link for link in links if link.is_local]
    nearest_first = sorted(local_links, key=lambda link: float(norm(link.path[0] - BUSINESS_PARKS[0])))
    table = pd.DataFrame({"depot_id": ["D1"], "earliest": ["07:00"], "latest": ["17:00"]})
    return table, _doors(nearest_first, sides=np.ones(1))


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
    orders = _orders(_DELIVERY_COUNT, _DELIVERY_WINDOWS, are_pickups=False)
    orders += _orders(_PICKUP_COUNT, _PICKUP_WINDOWS, are_pickups=True)
    orders = [orders[index] for index in rng.permutation(len(orders))]
    names = [" ".join(words) for words in product(_NAME_STEMS.split(), _TRADES.split())]
    names = [names[index] for index in rng.permutation(len(names))]
    rows = []
    for number, (order, name) in enumerate(zip(orders, names), 1):
        service_min = 4 + (order.delivery + order.pickup) // 2
        rows.append((f"C{number:02d}", name, order.delivery, order.pickup, service_min, order.earliest, order.latest))
    table = pd.DataFrame(rows, columns=["stop_id", "name", "delivery", "pickup", "service_min", "earliest", "latest"])
    local_links = [link for link in links if link.is_local]
    shuffled = [local_links[index] for index in rng.permutation(len(local_links))]
    return table, _doors(shuffled, sides=np.resize([1.0, -1.0], len(table)))


def _orders(count: int, windows: list[tuple[str, str]], *, are_pickups: bool) -> list[_Order]:
    orders = []
    for index in range(count):
        crates = _CRATES[index % len(_CRATES)]
        earliest, latest = windows[index] if index < len(windows) else (None, None)
        delivery = 0 if are_pickups else crates
        orders.append(_Order(delivery=delivery, pickup=crates - delivery, earliest=earliest, latest=latest))
    return orders


def _doors(links: list[Link], sides: FloatArray) -> FloatArray:
    """Beside the middle of the first links that are long enough: on the left for 1, and on the right for -1."""
    long_links = (link for link in links if link.length > _MIN_FRONTAGE_M)
    doors = []
    for side, link in zip(sides, long_links):
        around_middle = interpolate(link.path, link.length / 2 + np.array([-1, 0, 1]))
        doors.append(offset_curve(around_middle, side * _SETBACK_M)[1])
    return np.array(doors)
