"""The stops and the links between them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray
from ...common.connectivity import connected_components
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import centres, geometry_of, geometry_types, line_parts, point_shapes
from ...common.options import MOST_FARE_STOPS
from ...common.tables.ids import BLANK, UNKNOWN, Ids
from ...common.tables.table import Table
from ...common.wording import count
from ..contiguity.adjacency import find_borders
from ..contiguity.zone_map import read_map


class Stops(NamedTuple):
    """Arrays are by stop."""

    table: Table
    ids: Ids
    shapes: Any  # as given, or None
    xy: FloatArray  # NaN where unknown
    polygons: list[Any] | None  # valid ones, if the stops are areas
    tolerance: float  # of their borders, in the units of ``crs``
    crs: Any


class StopLinks(NamedTuple):
    """Each pair of neighbours once, the shortest first."""

    pairs: IntArray
    length_m: FloatArray  # NaN where unknown
    part: IntArray  # by stop: a number that it shares with all stops that it can reach


def read_stops(table: Table) -> Stops:
    if len(table) > MOST_FARE_STOPS:
        table.fail(
            f"there are {len(table):,} stops, and the limit is {MOST_FARE_STOPS:,}. "
            "Merge nearby stops into stations, or zone areas such as municipalities."
        )
    ids, shapes = table.unique_ids(table.require(roles.FARE_STOP_ID)), geometry_of(table.frame)
    if shapes is None:
        xy, columns = np.full((len(table), 2), np.nan), (table.peek("stop_lon"), table.peek("stop_lat"))
        if None in columns:
            return Stops(table, ids, None, xy, None, 0.0, None)
        xy = np.column_stack([table.numbers(column, negative=True) for column in columns])
        xy[np.isnan(xy).any(axis=1)] = np.nan
        return Stops(table, ids, point_shapes(xy, 4326), xy, None, 0.0, 4326)
    if (geometry_types(shapes) == "Polygon").any():
        areas, _ = read_map(table, None, False)
        return Stops(table, ids, shapes.values, areas.inner, areas.shapes, areas.tolerance, areas.crs)
    return Stops(table, ids, shapes.values, centres(shapes), None, 0.0, shapes.crs)


def read_links(stops: Stops, frame: pd.DataFrame | None, skip_express: bool, needs_lengths: bool) -> StopLinks:
    monitor = stops.table.monitor
    if frame is not None:
        pairs, length = _listed(Table(frame, "Links", "link", {}, monitor), stops, skip_express, needs_lengths)
    elif stops.polygons is not None:
        pairs = find_borders(stops.polygons, stops.tolerance, monitor.stage(0, 0.02)).pairs
        length = _straight(stops, pairs, needs_lengths)
        monitor.info(f"Stops: their {count(len(pairs), 'shared border')} serve as the links.")
    else:
        stops.table.fail("they are no polygons, so links are needed. Choose a layer with from_stop and to_stop.")
    order = np.argsort(length, kind="stable")
    pairs, length = np.sort(pairs[order], axis=1), length[order]
    kept = np.sort(np.unique(pairs[:, 0] * len(stops.ids) + pairs[:, 1], return_index=True)[1])
    return StopLinks(pairs[kept], length[kept], connected_components(pairs[:, 0], pairs[:, 1], len(stops.ids)))


def _listed(table: Table, stops: Stops, skip_express: bool, needs_lengths: bool) -> tuple[IntArray, FloatArray]:
    columns = table.require(roles.FROM_STOP), table.require(roles.TO_STOP)
    pairs = np.column_stack([find_stops(table, column, stops.ids) for column in columns])
    is_express, length = table.flags(table.find("express")), table.numbers(table.find("length_m"))
    if (kilometres := None if "length_m" in table.used.values() else table.find("length_km")) is not None:
        length = 1000 * table.numbers(kilometres)
    table.log_columns()
    shapes = geometry_of(table.frame)
    if (
        needs_lengths
        and shapes is not None
        and (rows := np.flatnonzero(np.isnan(length) & (geometry_types(shapes) == "LineString"))).size
    ):
        lines, row = line_parts(shapes.iloc[rows], table.monitor)
        length[rows] = np.bincount(row, Ruler(shapes.crs, lines.xy, table.name).lengths(lines), len(rows))
    if (is_blank := np.isnan(length)).any():
        length[is_blank] = _straight(stops, pairs[is_blank], needs_lengths)
    if needs_lengths:
        table.reject(np.isnan(length), "no length", 'Fares by distance need one: fill a field "length_m".')
        table.inform(is_blank, "no length and no line", "The straight distance between their stops is used.")
    is_loop = pairs[:, 0] == pairs[:, 1]
    table.inform(is_loop, "the same stop at both ends", "They are left out.")
    table.inform(
        is_express,
        "the express flag",
        "They are left out." if skip_express else "They are used, and may undercount borders. They can be skipped.",
    )
    kept = ~is_loop & ~(is_express & skip_express)
    return pairs[kept], length[kept]


def _straight(stops: Stops, pairs: IntArray, in_metres: bool) -> FloatArray:
    """Where lengths only break ties, any unit will do, and no CRS is needed."""
    start, end = stops.xy[pairs[:, 0]], stops.xy[pairs[:, 1]]
    if not in_metres or np.isnan(stops.xy).all():
        return np.hypot(*(end - start).T)
    return Ruler(stops.crs, stops.xy, stops.table.name).distances(start, end)


def find_stops(table: Table, column: str, ids: Ids, rows: np.ndarray | bool = True) -> IntArray:
    """The stop that each row names; for the given ``rows``, it must name one."""
    found = ids.find(table.frame[column])
    table.reject(rows & (found == BLANK), f'no stop in the field "{column}"', "Fill the field.")
    table.reject(
        rows & (found == UNKNOWN),
        f'an id in the field "{column}" that matches no stop',
        "Add these stops, remove the rows, or choose the stops' id field that this table uses.",
        column,
    )
    return found
