"""Where a GMNS network lies: its nodes, the lines of its links, their CRS, and the unit of its lengths."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from pyproj import CRS
from shapely import wkt
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets
from ...common.errors import InputError
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import Lines, line_parts
from ...common.tables.ids import UNKNOWN, Ids
from ...common.tables.table import Table
from ...common.units import METRES
from ...common.wording import amount
from ..units import LENGTH_WORDS, fitting_unit, ratios
from .folder import Config, Folder, cells, needed, primary_key

BATCH = 10_000  # shapes between checks for a cancel
_PLAUSIBLE = (0.67, 1.5)  # the typical stated over drawn length that needs no remark
_ABSURD = 10.0  # no winding road is this many times longer or shorter than its line


class Nodes(NamedTuple):
    """By row of node.csv."""

    table: Table
    ids: Ids
    xy: FloatArray  # NaN where unknown


def read_nodes(table: Table) -> Nodes:
    ids = primary_key(table, needed(table, "node_id", "id"))
    columns = table.find("x_coord", "x", "longitude", "lon"), table.find("y_coord", "y", "latitude", "lat")
    xy = np.column_stack([table.numbers(column, negative=True) for column in columns])
    unplaced = np.isnan(xy).any(axis=1)
    xy[unplaced] = np.nan
    table.warn(unplaced, "no x_coord or no y_coord", "Their links are drawn only if they have a geometry.")
    return Nodes(table, ids, xy)


def read_shapes(table: Table, column: str | None, wanted: tuple[str, ...], outcome: str) -> Iterator[gpd.GeoSeries]:
    """A column of WKT or GeoJSON in batches, with None for blanks and for what is not of a wanted kind."""
    texts = cells(table, column)
    unusable = texts.notna().to_numpy(copy=True)
    for start in range(0, len(texts), BATCH):
        table.monitor.check()
        found = []
        for row, text in enumerate(texts.iloc[start : start + BATCH].tolist(), start):
            one = _parse(" ".join(str(text).split())) if unusable[row] else None
            usable = one is not None and not one.is_empty and one.geom_type.removeprefix("Multi") in wanted
            found.append(one if usable else None)
            unusable[row] &= not usable
        yield gpd.GeoSeries(gpd.array.from_shapely(found))
    table.warn(unusable, f"a {column} that is no {wanted[0]} in WKT or GeoJSON", outcome, column)


def _parse(text: str) -> Any:
    try:
        return shape(json.loads(text)) if text.startswith("{") else wkt.loads(text.rpartition(";")[2])  # SRID=...;
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError, NotImplementedError):
        return None


def _lines(table: Table, column: str | None) -> Lines:
    """By row. The parts of a multi-line are chained."""
    outcome = "A straight line between the nodes is drawn instead."
    batches = []
    for shapes in read_shapes(table, column, ("LineString",), outcome):
        parts, rows = line_parts(shapes, table.monitor, merge=True)
        batches.append(Lines(parts.xy, offsets(np.bincount(rows, parts.sizes, len(shapes)).astype(np.int64))))
    lines = Lines.concatenate(batches)
    broken = np.bincount(lines.line_of_vertex(), ~np.isfinite(lines.xy).all(axis=1), len(table)) > 0
    table.reject(broken, "a vertex without finite coordinates", "Repair or clear the geometry.", column)
    return lines


def link_lines(folder: Folder, links: Table, start: FloatArray, end: FloatArray, flagged: BoolArray) -> Lines:
    """By link, from its first node on: its own geometry, else that in geometry.csv, else a straight line.

    ``flagged`` lines are said to be drawn backwards. That decides only where the nodes' places do not.
    """
    pool, pick = _lines(links, links.find("geometry", "wkt")), np.arange(len(links))
    column = links.peek("geometry_id")
    refers = (pool.sizes == 0) & cells(links, column).notna().to_numpy()
    if refers.any():
        row, shared = np.full(len(links), UNKNOWN), folder.optional("geometry")
        if shared is not None:
            row = primary_key(shared, needed(shared, "geometry_id")).find(cells(links, column))
            pool = Lines.concatenate([pool, _lines(shared, needed(shared, "geometry", "wkt"))])
            pick = np.where(refers & (row >= 0), len(links) + row, pick)
        links.warn(refers & (row < 0), "a geometry_id that is not in geometry.csv", "They are drawn straight.", column)
    straight = pool.sizes[pick] == 0
    links.inform(straight & np.isfinite(start + end).all(axis=1), "no geometry", "They are drawn straight.")
    pick = np.where(straight, len(pool.sizes) + np.arange(len(links)), pick)
    pool = Lines.concatenate([pool, Lines.straight(start, end)])

    first, last = _ends(pool, pick)
    as_drawn = np.hypot(*(first - start).T) + np.hypot(*(last - end).T)
    turned = np.hypot(*(last - start).T) + np.hypot(*(first - end).T)
    backwards = (turned < as_drawn) | (flagged & ~(as_drawn < turned))
    links.inform(~straight & (backwards != flagged), "a line that runs against its dir_flag", "The nodes decide.")
    span = np.hypot(*(end - start).T) + np.hypot(*(last - first).T)
    astray = (span > 0) & (np.minimum(as_drawn, turned) > 2 * span)
    links.warn(astray, "a line far from its nodes", "Check that the geometry is theirs, and in the nodes' CRS.")
    return pool.take(pick, backwards)


def _ends(pool: Lines, pick: IntArray) -> tuple[FloatArray, FloatArray]:
    xy, drawn = np.vstack([pool.xy, [np.nan, np.nan]]), pool.sizes[pick] > 0
    return xy[np.where(drawn, pool.first[pick], -1)], xy[np.where(drawn, pool.first[pick + 1] - 1, -1)]


def measure(nodes: Nodes, lines: Lines, lengths: FloatArray, crs: CRS | None) -> tuple[CRS | None, FloatArray]:
    """The CRS, and each line's length in metres or NaN. ``lengths`` are the stated ones, in any unit."""
    xy, log = np.vstack([nodes.xy[~np.isnan(nodes.xy[:, 0])], lines.xy]), nodes.table.monitor
    unknown = np.full(len(lengths), np.nan)
    if not len(xy):
        return crs, unknown
    if crs is not None:
        try:
            return crs, Ruler(crs, xy, nodes.table.name).lengths(lines)
        except InputError:
            x, y = xy[np.abs(xy).sum(axis=1).argmax()]
            raise InputError(
                f"{nodes.table.name}: the network's coordinates, such as ({x:.10g}, {y:.10g}), cannot be in "
                f"{crs.name}. Correct them or the crs in config.csv, or choose the true CRS for the import."
            ) from None
    if (np.abs(xy) <= (180, 90)).all():
        # A sketch on a small grid looks like degrees too, but then no unit fits its lengths.
        drawn_m = Ruler(degrees := CRS.from_epsg(4326), xy, nodes.table.name).lengths(lines)
        if not (lengths > 0).any() or _plausible(_typical(lengths, drawn_m)):
            log.warn("No config.csv gives a CRS. The coordinates are taken as longitude and latitude, EPSG:4326.")
            return degrees, drawn_m
    log.warn("No config.csv gives a CRS, so none is set and the lengths cannot be checked. Choose the CRS.")
    return None, unknown


def _typical(lengths: FloatArray, drawn_m: FloatArray) -> dict[str, float]:
    """By unit, the median of stated over drawn length. Empty if no link has both."""
    detours = ratios(lengths, drawn_m)
    return {unit: float(np.median(detours)) * metres for unit, metres in METRES.items() if len(detours)}


def _plausible(typical: dict[str, float]) -> list[str]:
    return [unit for unit, detour in typical.items() if _PLAUSIBLE[0] < detour < _PLAUSIBLE[1]]


def length_unit(links: Table, lengths: FloatArray, drawn_m: FloatArray, config: Config, chosen: str | None) -> str:
    """The user's unit, else the one that fits the lines, else that of config.csv."""
    stated = config.unit("long_length", LENGTH_WORDS, strict=chosen is None)
    said, fit, log = chosen or stated, fitting_unit(lengths, drawn_m), links.monitor
    typical = _typical(lengths, drawn_m)
    if fit is None and typical and (said is None or not 1 / _ABSURD < typical[said] < _ABSURD):
        fit = next(iter(_plausible(typical)), None)
    if said is None:
        if fit is None:
            links.fail("neither config.csv nor the geometry tells the unit of its lengths. Choose the length unit.")
        log.warn(f"{links.name}: no config.csv gives the length unit, so {fit} is used, which fits the geometry.")
        return fit
    source = "as chosen" if chosen else "as config.csv says"
    if not typical or fit == said or (fit is None and said in _plausible(typical)):
        log.info(f"{links.name}: lengths are in {said}, {source}.")
        return said
    problem = (
        f"{links.name}: lengths and geometry disagree. In {said}, {source}, "
        f"links are typically {amount(typical[said])} times as long as their lines."
    )
    if fit and not chosen:
        log.warn(f"{problem} They fit in {fit}, so {fit} is used. Choose a length unit to overrule that.")
        return fit
    hint = f"They would fit in {fit}." if fit else "Check the unit and the CRS."
    log.warn(f"{problem} They are used as they are. {hint}")
    return said
