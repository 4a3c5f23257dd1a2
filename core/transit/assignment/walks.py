"""Stops and zones, and the straight walks between them: for access and egress, and for transfers."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...common import roles
from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.errors import InputError
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import centres, geometry_of
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from ...common.units import KMH_PER_METRE_PER_SECOND
from ..calls import Calls
from ..options import MAX_MINUTES, MAX_WALKS, WalkOptions
from .model import Access, Transfers


class Places(NamedTuple):
    """Stops or zones, by row of their table."""

    table: Table
    ids: Ids
    xy: FloatArray  # NaN without a shape
    crs: Any  # None if the table has no geometry
    geocentric: FloatArray  # x, y and z in metres

    @classmethod
    def read(cls, table: Table, id_role: roles.Role) -> Places:
        ids = table.unique_ids(table.require(id_role))
        shapes = geometry_of(table.frame)
        geocentric = np.full((len(table), 3), np.nan)
        if shapes is None:
            return cls(table=table, ids=ids, xy=np.full((len(table), 2), np.nan), crs=None, geocentric=geocentric)
        xy = centres(shapes)
        has_shape = ~np.isnan(xy[:, 0])
        table.warn(~has_shape, "no shape", "Nobody walks to or from them.")
        geocentric[has_shape] = Ruler(shapes.crs, xy, table.name).geocentric(xy[has_shape])
        return cls(table=table, ids=ids, xy=xy, crs=shapes.crs, geocentric=geocentric)

    def located(self) -> IntArray:
        """Those that have a shape."""
        return np.flatnonzero(~np.isnan(self.geocentric[:, 0]))


def check_walk_count(walk_count: int, option: str) -> None:
    """``option`` names the distance that allows so many."""
    if walk_count > MAX_WALKS:
        raise InputError(
            f"The {option} allows {walk_count:,} walks, and the limit is {MAX_WALKS:,}. Give a shorter one."
        )


def _walks_within(places: Places, stops: Places, metres: float, speed_kmh: float, option: str) -> Access:
    """The pairs of a place and a stop within a distance, in no order."""
    located_places = places.located()
    located_stops = stops.located()
    place_tree = cKDTree(places.geocentric[located_places])
    stop_tree = cKDTree(stops.geocentric[located_stops])
    check_walk_count(place_tree.count_neighbors(stop_tree, metres), option)
    pairs = place_tree.sparse_distance_matrix(stop_tree, metres, output_type="ndarray")
    seconds = np.round(pairs["v"] * KMH_PER_METRE_PER_SECOND / speed_kmh).astype(np.int64)
    return Access(place=located_places[pairs["i"]], stop=located_stops[pairs["j"]], walk_time=seconds)


def find_access(zones: Places | None, stops: Places, options: WalkOptions) -> Access:
    """Without zones, each stop is a place, from which only that stop is reached."""
    if zones is None:
        every_stop = np.arange(len(stops.ids))
        return Access(place=every_stop, stop=every_stop, walk_time=np.zeros(len(every_stop), np.int64))
    for places in (zones, stops):
        if not len(places.located()):
            places.table.fail("there are no shapes, which walks from zones need. Give a layer with shapes.")
    metres = options.access_distance
    walks = _walks_within(zones, stops, metres, options.speed_kmh, "access distance")
    if not len(walks.place):
        zones.table.fail(f"no zone has a stop within {metres:,g} m. Check the CRS, or raise the access distance.")
    has_no_stop = np.bincount(walks.place, minlength=len(zones.ids)) == 0
    zones.table.warn(has_no_stop, f"no stop within {metres:,g} m", "Their passengers cannot travel.")
    order = np.lexsort((walks.stop, walks.place))
    return Access._make(column[order] for column in walks)


def find_transfers(stops: Places, calls: Calls, listed: pd.DataFrame | None, options: WalkOptions) -> Transfers:
    """A transfer takes its walk, or either stop's minimum transfer time if that is more.

    The times of the ``listed`` transfers hold as they are.
    """
    monitor = stops.table.monitor
    stop_minutes = stops.table.numbers(stops.table.find("transfer_min"))
    stop_time = _seconds(np.where(np.isnan(stop_minutes), options.transfer_time, stop_minutes))
    every_stop = np.arange(len(stop_time))

    parts = []  # for each pair of stops, the first part that has it counts
    if listed is not None:
        parts.append(_read_transfers(Table(listed, "Transfers", "row", {}, monitor), stops.ids))
    no_walk = np.zeros_like(every_stop)
    parts.append(Transfers(from_stop=every_stop, to_stop=every_stop, walk_time=no_walk, min_time=stop_time))
    if options.transfer_distance > 0:
        if len(stops.located()):
            parts.append(_walking_transfers(stops, stop_time, options))
        else:
            monitor.info("Stops: there are no shapes, so no walks between stops are added.")

    transfers = Transfers._make(map(np.concatenate, zip(*parts)))
    order = np.lexsort((transfers.to_stop, transfers.from_stop))
    order = order[run_starts(transfers.from_stop[order]) | run_starts(transfers.to_stop[order])]
    transfers = Transfers._make(column[order] for column in transfers)
    arc_count = np.bincount(transfers.from_stop)[calls.stop].sum()  # in the space-time network
    check_walk_count(int(arc_count), "transfer distance")
    return transfers


def _seconds(minutes: FloatArray) -> IntArray:
    return np.round(60 * np.minimum(minutes, MAX_MINUTES)).astype(np.int64)


def _walking_transfers(stops: Places, stop_time: IntArray, options: WalkOptions) -> Transfers:
    """``stop_time`` is each stop's minimum transfer time."""
    walks = _walks_within(stops, stops, options.transfer_distance, options.speed_kmh, "transfer distance")
    longer_stop_time = np.maximum(stop_time[walks.place], stop_time[walks.stop])
    return Transfers(
        from_stop=walks.place,
        to_stop=walks.stop,
        walk_time=walks.walk_time,
        min_time=np.maximum(walks.walk_time, longer_stop_time),
    )


def _read_transfers(table: Table, stop_ids: Ids) -> Transfers:
    """The time counts as walking between two stops, and as waiting at one."""
    ends = []
    for column in (table.require(roles.FROM_STOP), table.require(roles.TO_STOP)):
        stop = stop_ids.find(table.frame[column])
        table.reject(stop < 0, f'an unknown stop in the field "{column}"', "Use the ids of the stops.", column)
        ends.append(stop)
    from_stop, to_stop = ends
    minutes = table.numbers(table.require(roles.TRANSFER_TIME))
    table.reject(np.isnan(minutes), "no time", "Give minutes.")
    is_repeat = pd.Series(from_stop * len(stop_ids) + to_stop).duplicated().to_numpy()
    table.reject(is_repeat, "the stops of an earlier one", "Keep one row for each direction.")
    table.log_columns()
    seconds = _seconds(minutes)
    return Transfers(from_stop=from_stop, to_stop=to_stop, walk_time=seconds * (from_stop != to_stop), min_time=seconds)
