"""Stops merged into stations. Only stops.txt decides, so a station keeps its id under any date or route filter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.geometry.ruler import Ruler
from ...common.tables.table import Table, plain_name
from .feed import Feed
from .records import TextArray, keyed, positions, texts

CRS = "EPSG:4326"

_PLATFORM, _STATION, _BOARDING_AREA = 0, 1, 4  # values of location_type
_MAX_NAMESAKES = 5_000  # clustering takes memory by the square


class Stops(NamedTuple):
    """The rows of stops.txt. A station is known by its head: its parent's row, or that of its first platform."""

    table: Table
    ids: TextArray
    xy: FloatArray
    space: FloatArray  # the same in metres from the earth's centre
    head: IntArray  # -1 for entrances and other places where no vehicle stops
    is_platform: BoolArray


def read_stops(feed: Feed, merge_distance: float) -> Stops:
    optional = ("stop_name", "zone_id", "location_type", "parent_station")
    table = feed.require("stops.txt", "stop", ("stop_id", "stop_lat", "stop_lon"), optional)
    table = keyed(table, "stop_id")
    table.id_column = "stop_id"
    ids, kind = texts(table, "stop_id"), np.nan_to_num(table.numbers("location_type"))
    xy = np.column_stack([table.numbers(field, negative=True) for field in ("stop_lon", "stop_lat")])
    for values, field, limit in zip(xy.T, ("stop_lon", "stop_lat"), (180, 90)):
        table.reject(np.abs(values) > limit, f"a {field} beyond {limit} degrees", "Give WGS 84 degrees.", field)
    xy[np.isnan(xy).any(axis=1) | (xy == 0).all(axis=1)] = np.nan  # exporters write 0, 0 for an unknown place

    is_platform, parent = kind == _PLATFORM, positions(ids, texts(table, "parent_station"))
    has_station = (parent >= 0) & (kind[parent] == _STATION)
    table.warn(
        is_platform & ~has_station & (texts(table, "parent_station") != ""),
        "a parent_station that is no station in the file",
        "They are merged by name and distance.",
        "parent_station",
    )
    head = np.where(is_platform & has_station, parent, np.where(kind <= _STATION, np.arange(len(ids)), -1))
    xy = np.where(np.isnan(xy) & (parent >= 0)[:, None], xy[parent], xy)
    space = Ruler(CRS, xy, table.name).geocentric(xy)
    if merge_distance:
        loose = np.flatnonzero(is_platform & ~has_station & ~np.isnan(xy[:, 0]))
        for rows in _clusters(table, loose, space, merge_distance):
            head[rows] = min(rows, key=lambda row: (len(ids[row]), ids[row]))
    areas = (kind == _BOARDING_AREA) & (parent >= 0)
    head[areas] = head[parent[areas]]
    return Stops(table, ids, xy, space, head, is_platform)


def _clusters(table: Table, rows: IntArray, space: FloatArray, distance: float) -> list[IntArray]:
    """Stops of one name that all lie within the distance of each other, so that a long street does not chain up."""
    names = pd.Series([plain_name(name) for name in texts(table, "stop_name")[rows]], dtype=object)
    clusters = []
    for name, at in names.groupby(names).indices.items():
        if not name or len(at) == 1:
            continue
        if len(at) > _MAX_NAMESAKES:
            raise InputError(
                f"stops.txt: {len(at):,} stops have one name, and the limit for merging by name is "
                f"{_MAX_NAMESAKES:,}. Set the merge distance to 0."
            )
        table.monitor.check()
        same = rows[at][np.argsort(texts(table, "stop_id")[rows[at]])]  # so that the order of lines cannot break ties
        labels = fcluster(linkage(space[same], "complete"), distance, "distance")
        clusters += [same[labels == label] for label in np.flatnonzero(np.bincount(labels) > 1)]
    return clusters


class Stations(NamedTuple):
    """The stations at which trips call, in the order of stops.txt."""

    ids: TextArray
    names: TextArray
    zones: TextArray  # empty where there is none
    xy: FloatArray
    platforms: IntArray
    of_stop: IntArray  # by row of stops.txt; -1 if no trip calls there


def served_stations(stops: Stops, called: IntArray) -> Stations:
    """``called`` holds a row of stops.txt for each call."""
    table, is_used = stops.table, np.bincount(called, minlength=len(stops.ids)) > 0
    used = np.flatnonzero(is_used)
    heads, station = np.unique(stops.head[used], return_inverse=True)
    of_stop = np.full(len(stops.ids), -1)
    of_stop[used] = station
    platforms = np.bincount(station)
    xy = stops.xy[heads]
    # Offsets from the head, because plain means fail across the antimeridian.
    apart = (stops.xy[used] - xy[station] + 180) % 360 - 180
    shift = np.column_stack([np.bincount(station, axis) for axis in apart.T]) / platforms[:, None]
    xy = xy + np.where(stops.is_platform[heads, None], shift, 0).round(9)
    xy = np.where(np.isnan(xy), stops.xy[used[np.unique(station, return_index=True)[1]]], xy)

    own = texts(table, "zone_id")
    zones, zoned = own[heads], used[own[used] != ""]
    which, first = np.unique(of_stop[zoned], return_index=True)
    zones[which] = own[zoned[first]]
    table.warn(
        is_used & (own != "") & (own != zones[of_stop]),
        "another zone_id than the first platform of the same station",
        "The station takes that first zone. A smaller merge distance may keep them apart.",
        "zone_id",
    )
    table.inform(stops.is_platform & ~is_used, "no trip of the imported routes", "They are left out.")
    return Stations(stops.ids[heads], texts(table, "stop_name")[heads], zones, xy, platforms, of_stop)
