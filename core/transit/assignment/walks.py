"""Stops and zones, and the walks between them."""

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
from ..options import MOST_MINUTES, MOST_WALKS
from .model import Access, Calls, Changes


class Places(NamedTuple):
    table: Table
    ids: Ids
    xy: FloatArray  # NaN without a shape
    crs: Any
    space: FloatArray  # metres

    @classmethod
    def read(cls, table: Table, id_role: roles.Role) -> Places:
        ids, shapes = table.unique_ids(table.require(id_role)), geometry_of(table.frame)
        xy, space = np.full((len(table), 2), np.nan), np.full((len(table), 3), np.nan)
        if shapes is None:
            return cls(table, ids, xy, None, space)
        known = ~np.isnan(xy := centres(shapes))[:, 0]
        table.warn(~known, "no shape", "Nobody walks to or from them.")
        space[known] = Ruler(shapes.crs, xy, table.name).geocentric(xy[known])
        return cls(table, ids, xy, shapes.crs, space)

    def known(self) -> IntArray:
        return np.flatnonzero(~np.isnan(self.space[:, 0]))


def _near(places: Places, stops: Places, metres: float, kmh: float, name: str) -> tuple[IntArray, IntArray, IntArray]:
    """The pairs within a distance, and the seconds between them."""
    own, other = places.known(), stops.known()
    trees = cKDTree(places.space[own]), cKDTree(stops.space[other])
    check_walks(trees[0].count_neighbors(trees[1], metres), name)
    pairs = trees[0].sparse_distance_matrix(trees[1], metres, output_type="ndarray")
    return own[pairs["i"]], other[pairs["j"]], np.round(pairs["v"] * KMH_PER_METRE_PER_SECOND / kmh).astype(np.int64)


def check_walks(walks: int, name: str) -> None:
    if walks > MOST_WALKS:
        raise InputError(f"The {name} allows {walks:,} walks, and the limit is {MOST_WALKS:,}. Give a shorter one.")


def find_access(zones: Places | None, stops: Places, metres: float, kmh: float) -> Access:
    if zones is None:
        return Access(np.arange(len(stops.ids)), np.arange(len(stops.ids)), np.zeros(len(stops.ids), np.int64))
    for places in (zones, stops):
        if not len(places.known()):
            places.table.fail("there are no shapes, which walks from zones need. Give a layer with shapes.")
    zone, stop, seconds = _near(zones, stops, metres, kmh, "access distance")
    if not len(zone):
        zones.table.fail(f"no zone has a stop within {metres:,g} m. Check the CRS, or raise the access distance.")
    far = np.bincount(zone, minlength=len(zones.ids)) == 0
    zones.table.warn(far, f"no stop within {metres:,g} m", "Their passengers cannot travel.")
    order = np.lexsort((stop, zone))
    return Access(zone[order], stop[order], seconds[order])


def find_changes(
    stops: Places, calls: Calls, frame: pd.DataFrame | None, minutes: float, metres: float, kmh: float
) -> Changes:
    """A change takes its walk, or either stop's least transfer time if that is more. Given times hold as they are."""
    own = stops.table.numbers(stops.table.find("transfer_min"))
    least, every = _seconds(np.where(np.isnan(own), minutes, own)), np.arange(len(own))
    parts = [] if frame is None else [_given(Table(frame, "Transfers", "row", {}, stops.table.monitor), stops.ids)]
    parts.append((every, every, 0 * every, least))
    if metres > 0 and len(stops.known()):
        start, end, walk = _near(stops, stops, metres, kmh, "transfer distance")
        parts.append((start, end, walk, np.maximum(walk, np.maximum(least[start], least[end]))))
    elif metres > 0:
        stops.table.monitor.info("Stops: there are no shapes, so no walks between stops are added.")
    start, end, walk, time = map(np.concatenate, zip(*parts))
    order = np.lexsort((end, start))
    order = order[run_starts(start[order]) | run_starts(end[order])]
    check_walks(int(np.bincount(start[order])[calls.stop].sum()), "transfer distance")
    return Changes(start[order], end[order], walk[order], time[order])


def _seconds(minutes: FloatArray) -> IntArray:
    return np.round(60 * np.minimum(minutes, MOST_MINUTES)).astype(np.int64)


def _given(table: Table, stop_ids: Ids) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    columns = table.require(roles.FROM_STOP), table.require(roles.TO_STOP)
    start, end = ends = [stop_ids.find(table.frame[column]) for column in columns]
    for column, stop in zip(columns, ends):
        table.reject(stop < 0, f'an unknown stop in the field "{column}"', "Use the ids of the stops.", column)
    minutes = table.numbers(table.require(roles.TRANSFER_TIME))
    table.reject(np.isnan(minutes), "no time", "Give minutes.")
    repeats = pd.Series(start * len(stop_ids) + end).duplicated().to_numpy()
    table.reject(repeats, "the stops of an earlier one", "Keep one row for each direction.")
    table.log_columns()
    return start, end, _seconds(minutes) * (start != end), _seconds(minutes)
