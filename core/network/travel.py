"""Times and distances between all stops and depots: from a table, or along straight lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..common import roles
from ..common.arrays import FloatArray, IntArray
from ..common.geometry.ruler import Ruler, reprojected
from ..common.geometry.shapes import Lines, centres, geometry_of
from ..common.tables.ids import Ids, id_key
from ..common.tables.od_columns import end_columns
from ..common.tables.table import Table
from ..common.wording import amount, count, listed


class Sites(Protocol):
    """A table of places, and their ids."""

    @property
    def table(self) -> Table: ...

    @property
    def ids(self) -> Ids: ...


class Travel(NamedTuple):
    """Matrices are by two places; NaN where no way leads."""

    km: FloatArray | None
    minutes: FloatArray | None
    crs: Any
    draw: Callable[[IntArray, IntArray], Lines] | None  # a line from each of some places to another


def positions(tables: Sequence[Table]) -> tuple[FloatArray, Any]:
    """By place, in the CRS of the first layer that has a geometry; NaN where unknown."""
    layers = [geometry_of(table.frame) for table in tables]
    crs, parts = next((shapes.crs for shapes in layers if shapes is not None), None), []
    for table, shapes in zip(tables, layers):
        xy = np.full((len(table), 2), np.nan) if shapes is None else centres(shapes)
        parts.append(xy if shapes is None or crs is None else reprojected(xy, shapes.crs, crs, table.name))
    return np.concatenate(parts), crs


def _straight(xy: FloatArray) -> Callable[[IntArray, IntArray], Lines] | None:
    return None if np.isnan(xy).all() else lambda start, end: Lines.straight(xy[start], xy[end])


def straight_travel(stops: Sites, depots: Sites, speed_kmh: float) -> Travel:
    (xy, crs), monitor = positions([stops.table, depots.table]), stops.table.monitor
    is_lost = np.isnan(xy[:, 0])
    for site, own in ((stops, is_lost[: len(stops.table)]), (depots, is_lost[len(stops.table) :])):
        if own.all():
            site.table.fail("there is no geometry. Choose a point layer, or give a cost table.")
        site.table.warn(own, "no location", "They cannot be reached.")
    km = Ruler(crs, xy, stops.table.name).distance_matrix_km(xy, monitor)
    monitor.warn(
        f"There are neither roads nor a cost table, so vehicles go in straight lines at {amount(speed_kmh)} km/h. "
        "Real routes are longer."
    )
    return Travel(km, km * (60 / speed_kmh), crs, _straight(xy))


def listed_travel(stops: Sites, depots: Sites, frame: pd.DataFrame, open_routes: bool) -> Travel:
    table = Table(frame, "Costs", "row", {}, stops.table.monitor)
    size, width = len(stops.ids), len(stops.ids) + len(depots.ids)
    names = np.append(stops.ids.values().astype(object), depots.ids.values())
    depots.table.reject(
        stops.ids.find(pd.Series(depots.ids.values())) >= 0,
        "the id of a stop",
        "The cost table cannot tell the two apart: give the depots ids of their own.",
    )
    ends = []
    for column in end_columns(table):
        stop, depot = stops.ids.find(frame[column]), depots.ids.find(frame[column])
        ends.append(np.where(depot >= 0, size + depot, stop))
    rows = np.flatnonzero((ends[0] >= 0) & (ends[1] >= 0))
    table.inform((ends[0] < 0) | (ends[1] < 0), "a place that is neither a stop nor a depot", "They are not needed.")
    pair, is_listed = ends[0][rows] * width + ends[1][rows], np.zeros((width, width), bool)
    is_listed.ravel()[pair] = True
    np.fill_diagonal(is_listed, False)
    is_mirrored = not (is_listed & is_listed.T).any()
    is_missing = ~(is_listed | is_listed.T if is_mirrored else is_listed)
    is_missing[size:, size:] = False
    is_missing[:, size:] &= not open_routes
    np.fill_diagonal(is_missing, False)
    if is_missing.any():
        examples = listed(f"{id_key(names[a])} to {id_key(names[b])}" for a, b in np.argwhere(is_missing))
        table.fail(
            f"{count(int(is_missing.sum()), 'pair is', 'pairs are')} missing ({examples}). "
            "List every pair of stops and depots; a blank cost means that there is no way."
        )
    if is_mirrored:
        table.monitor.warn("Costs: no pair is listed both ways, so each cost serves the way back too.")

    def matrix(column: str | None, factor: float) -> FloatArray | None:
        if column is None or np.isnan(values := table.numbers(column, infinite=True)[rows]).all():
            return None
        values, result, differs = (
            np.where(np.isinf(values), np.nan, values) * factor,
            np.zeros((width, width)),
            np.zeros(len(table), bool),
        )
        result.ravel()[pair] = values
        differs[rows] = np.nan_to_num(result.ravel()[pair], nan=-1) != np.nan_to_num(values, nan=-1)
        table.reject(differs, "the pair of a later row, but another cost", "Keep one row for each pair.", column)
        return np.where(is_listed, result, result.T) if is_mirrored else result

    km = matrix(metres := table.find(roles.TRAVEL_DISTANCE.in_unit("m")), 1e-3)
    km = km if metres else matrix(table.find(roles.TRAVEL_DISTANCE.in_unit("km")), 1)
    minutes = matrix(table.find(roles.TRAVEL_TIME.in_unit("min")), 1)
    if km is None and minutes is None:
        unitless = table.find(roles.UNITLESS_TIME)
        if (minutes := matrix(unitless, 1)) is None:
            table.fail(
                'there are no values in a field "time_min", "length_m" or "length_km". Fill or rename one. '
                + table.field_list()
            )
        table.monitor.warn(f'Costs: the field "{unitless}" states no unit. It is taken as minutes.')
    if km is not None and minutes is not None:
        is_half = np.zeros(len(table), bool)
        is_half[rows] = (np.isnan(km) != np.isnan(minutes)).ravel()[pair] & (ends[0] != ends[1])[rows]
        table.warn(is_half, "only one of a time and a length", "No vehicle goes that way. Fill both.")
    table.log_columns()
    xy, crs = positions([stops.table, depots.table])
    return Travel(km, minutes, crs, _straight(xy))
