"""Desire lines: a straight line between two zones for each pair of a matrix."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from ..common.arrays import BoolArray, FloatArray
from ..common.errors import InputError
from ..common.geometry.shapes import Lines, centres, geometry_of, line_shapes, with_geometry
from ..common.monitor import Monitor, Note, recording_monitor
from ..common.options import check_choice, check_range
from ..common.tables.od_columns import end_columns, warn_of_choice
from ..common.tables.table import Fields, Table, checked_fields
from ..common.wording import amount, count, listed, shown
from ..formats.matrices.long import from_table
from ..formats.matrices.matrix import Matrix
from ..formats.matrices.names import main_values
from ..formats.matrices.options import KINDS
from ..formats.matrices.zone_matching import match_zones

MAX_LINES = 2_000_000  # each takes about a kilobyte, and far fewer already hide the map
_DRAWN_AT_ONCE = 20_000


@dataclass(frozen=True)
class DesireLines:
    """``lines`` has ``origin``, ``destination`` and the matrix's values, with the largest ``value`` last."""

    lines: gpd.GeoDataFrame
    value: str  # the column that the lines are chosen and drawn by
    total: float  # of that column, over the lines
    intrazonal_pairs: int
    unmatched_pairs: int  # with a zone that is not among the zones, or has no geometry
    notes: tuple[Note, ...]


def desire_lines(
    matrix: pd.DataFrame,
    zones: pd.DataFrame,
    *,
    both_directions: bool = False,
    min_value: float = 0.0,
    max_lines: int | None = None,
    kind: str = "auto",
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> DesireLines:
    """Draw a matrix between the centres of its zones, in the zones' CRS.

    ``both_directions`` gives two zones one line, with the sum of their trips or the mean of their costs.
    ``min_value`` and ``max_lines`` then keep the lines that are largest, whatever their sign. ``fields`` may
    name the ``origin``, ``destination``, ``value`` and ``zone_id``. For example::

        main = desire_lines(town.demand, town.zones, both_directions=True, max_lines=100).lines
    """
    check_range("least value", min_value)
    check_range("number of lines", max_lines or 0)
    check_choice("kind", kind, KINDS)
    log, fields = recording_monitor(monitor), checked_fields(fields, ("origin", "destination", "value", "zone_id"))
    table, places = Table(matrix, "Matrix", "row", fields, log), Table(zones, "Zones", "zone", fields, log)
    if (shapes := geometry_of(zones)) is None:
        places.fail("the layer has no geometry. Choose a layer of polygons or points.")
    ends = end_columns(table)
    wanted = [str(table.require("value"))] if "value" in fields else []
    pairs = from_table(table, ends, wanted, kind, keep_others=True)
    candidates = wanted or main_values(pairs.is_trips, pairs.labels)
    warn_of_choice(table, candidates)
    value = candidates[0]
    log.info(f"The lines show {shown(value)}.")
    log.progress(0.2)

    _, rows = match_zones(places, pairs)
    xy = np.where((rows >= 0)[:, None], centres(shapes)[np.maximum(rows, 0)], np.nan)
    log.progress(0.3)

    def leave_out(pairs: Matrix, which: BoolArray, why: str, *, is_warning: bool = False) -> Matrix:
        log.check()
        if which.any():
            held = np.nansum(pairs.values[value][which])
            worth = f" ({value}: {amount(held)})" if held and pairs.is_trips[value] else ""
            log.show(Note(f"Not drawn: {count(int(which.sum()), 'pair')}{worth} {why}.", is_warning))
        return pairs.take(~which)

    pairs = leave_out(pairs, np.isnan(pairs.values[value]), "without a value")
    if pairs.is_trips[value]:
        pairs = leave_out(pairs, pairs.values[value] == 0, "with a value of zero")
    before = len(pairs.origin)
    for lost, why in [(rows < 0, "is not among the zones"), ((rows >= 0) & np.isnan(xy[:, 0]), "has no geometry")]:
        why = f"with a zone that {why} ({listed(map(shown, pairs.ids[lost].tolist()))})"
        pairs = leave_out(pairs, lost[pairs.origin] | lost[pairs.destination], why, is_warning=True)
    unmatched, inside = before - len(pairs.origin), rows[pairs.origin] == rows[pairs.destination]
    pairs = leave_out(pairs, inside, "within one zone")
    if both_directions:
        pairs = _two_way(pairs, value, rows, log)
    pairs = leave_out(pairs, np.abs(pairs.values[value]) < min_value, f"below {amount(min_value)}")
    if max_lines and (spare := len(pairs.origin) - int(max_lines)) > 0:
        beyond = np.zeros(len(pairs.origin), bool)
        beyond[np.argpartition(np.abs(pairs.values[value]), spare)[:spare]] = True
        pairs = leave_out(pairs, beyond, f"beyond the {int(max_lines):,} largest")
    if len(pairs.origin) > MAX_LINES:
        raise InputError(
            f"Matrix: there would be {len(pairs.origin):,} lines, and the limit is {MAX_LINES:,}. "
            "Set a least value, or a largest number of lines."
        )
    if not len(pairs.origin):
        log.warn("No pair is left to draw.")
    pairs = pairs.take(np.argsort(np.abs(pairs.values[value]), kind="stable"))
    lines = with_geometry(pairs.frame(), _drawn(pairs, xy, shapes.crs, log.stage(0.4, 1)))
    total = float(pairs.values[value].sum())
    log.info(f"Drew {count(len(lines), 'line')}" + f" ({value}: {amount(total)})" * pairs.is_trips[value] + ".")
    column = lines.columns[2 + list(pairs.values).index(value)]
    return DesireLines(lines, column, total, int(inside.sum()), unmatched, tuple(log.notes))


def _two_way(pairs: Matrix, value: str, rows: np.ndarray, monitor: Monitor) -> Matrix:
    """One pair for two zones, from the one that comes first in the layer, with each direction's value too."""
    is_back = rows[pairs.origin] > rows[pairs.destination]
    start, end = np.where(is_back, [pairs.destination, pairs.origin], [pairs.origin, pairs.destination])
    line, distinct = pd.factorize(start * len(pairs.ids) + end)

    def combined(values: FloatArray, is_trips: bool, among: BoolArray | bool = True) -> FloatArray:
        monitor.check()
        known = ~np.isnan(values) & among
        sums = np.bincount(line[known], values[known], len(distinct)).astype(float)
        counts = np.bincount(line[known], minlength=len(distinct))
        return sums if is_trips else np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

    values = {name: combined(column, pairs.is_trips[name]) for name, column in pairs.values.items()}
    for name in pairs.labels:  # the mean of two years or ids is neither, so it is kept only where both agree
        differs = np.abs(values[name][line] - pairs.values[name]) > 0
        values[name][line[differs]] = np.nan
    for name, among in [("forward", ~is_back), ("backward", is_back)]:
        while name in map(str.casefold, values):
            name += "_2"
        values[name] = combined(pairs.values[value], pairs.is_trips[value], among)
    origin, destination = np.divmod(distinct, len(pairs.ids))
    return pairs._replace(origin=origin, destination=destination, values=values)


def _drawn(pairs: Matrix, xy: FloatArray, crs: object, monitor: Monitor) -> gpd.GeoSeries:
    parts = []
    for start in range(0, len(pairs.origin), _DRAWN_AT_ONCE):
        monitor.progress(start / len(pairs.origin))
        part = slice(start, start + _DRAWN_AT_ONCE)
        lines = Lines.straight(xy[pairs.origin[part]], xy[pairs.destination[part]])
        parts.append(gpd.GeoSeries(line_shapes(lines, crs, monitor)))
    monitor.progress(1.0)
    return pd.concat(parts, ignore_index=True) if parts else gpd.GeoSeries([], crs=crs)
