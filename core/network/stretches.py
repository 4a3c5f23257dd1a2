"""Finding the nodes of a road table, by their ids or by geometry, and the stretches of road between them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..common import roles
from ..common.arrays import BoolArray, FloatArray, IntArray, offsets, run_starts
from ..common.errors import InputError
from ..common.geometry.ruler import Ruler
from ..common.geometry.shapes import Lines, geometry_of, geometry_types, line_parts
from ..common.tables.ids import BLANK, Ids
from ..common.tables.table import Table
from ..common.wording import count
from .crossings import with_crossings
from .network import Nodes
from .settings import NetworkSettings
from .topology import join_lines


class Drawing(NamedTuple):
    """The parts of the roads' lines."""

    lines: Lines
    row: IntArray  # by part
    crs: Any
    ruler: Ruler | None
    no_ruler: str  # why there is none


class Stretches(NamedTuple):
    """The stretches of road between nodes, before they get directions."""

    row: IntArray
    tail: IntArray
    head: IntArray
    lines: Lines
    measured_m: FloatArray  # NaN where there is no geometry to measure
    nodes: Nodes


def read_stretches(table: Table, settings: NetworkSettings) -> tuple[Stretches, Drawing]:
    ends = node_columns(table) if settings.join == "auto" and not settings.node_crossings else None
    drawing = _drawing(table, merge=ends is not None)
    if ends is not None:
        table.use(ends[0], "from_node")
        table.use(ends[1], "to_node")
        return _by_ids(table, ends, drawing.lines, drawing.row, drawing.ruler), drawing
    if drawing.ruler is None:
        raise InputError(f'{drawing.no_ruler} Roads need lines with a CRS, or the fields "from_node" and "to_node".')
    lines = (
        with_crossings(table, drawing.lines, drawing.row, drawing.ruler) if settings.node_crossings else drawing.lines
    )
    return _by_geometry(table, lines, drawing.row, drawing.ruler, settings.tolerance), drawing


def node_columns(table: Table) -> tuple[str, str] | None:
    if "from_node" in table.fields or "to_node" in table.fields:
        return table.require("from_node"), table.require("to_node")
    for names in zip(roles.FROM_NODE.names, roles.TO_NODE.names):
        start, end = map(table.peek, names)
        if start is not None and end is not None and table.frame[start].notna().any():
            return start, end
    return None


def _drawing(table: Table, *, merge: bool) -> Drawing:
    shapes, none = geometry_of(table.frame), np.zeros(0, np.int64)
    if shapes is None:
        return Drawing(Lines.none(), none, None, None, f"{table.name}: the layer has no geometry.")
    table.reject(
        ~np.isin(geometry_types(shapes), ["LineString", ""]), "a geometry that is no line", "Choose a line layer."
    )
    lines, rows = line_parts(shapes, table.monitor, merge=merge)
    broken = np.bincount(rows[lines.line_of_vertex()], ~np.isfinite(lines.xy).all(axis=1), len(table)) > 0
    table.reject(broken, "a vertex without finite coordinates", "Repair the geometry.")
    try:
        return Drawing(lines, rows, shapes.crs, Ruler(shapes.crs, lines.xy, table.name), "")
    except InputError as error:
        return Drawing(lines, rows, shapes.crs, None, str(error))


def _by_geometry(table: Table, lines: Lines, rows: IntArray, ruler: Ruler, tolerance: float) -> Stretches:
    pieces = join_lines(lines, ruler, tolerance, table.monitor)
    row = rows[pieces.source]
    if not len(row):
        table.fail("no line has any length. Check the geometry and the CRS.")
    table.warn(np.bincount(row, minlength=len(table)) == 0, "no geometry, or no length", "They are left out.")
    table.monitor.info(
        f"{table.name}: joined by geometry into {count(len(row), 'stretch', 'stretches')} between "
        f"{count(len(pieces.node_xy), 'node')}, closing {count(pieces.snapped, 'gap')} of up to {tolerance:g} m."
    )
    nodes = Nodes(np.arange(1, len(pieces.node_xy) + 1), pieces.node_xy, None)
    return Stretches(row, pieces.tail, pieces.head, pieces.lines, ruler.lengths(pieces.lines), nodes)


def _by_ids(table: Table, ends: tuple[str, str], parts: Lines, rows: IntArray, ruler: Ruler | None) -> Stretches:
    ids = Ids(table.frame[ends[0]])
    tail, head = ids.numbers, ids.add(table.frame[ends[1]])
    table.reject(
        (tail == BLANK) | (head == BLANK),
        "no node id at one end",
        f'Fill the fields "{ends[0]}" and "{ends[1]}", or choose to join the roads by geometry.',
    )
    lines = Lines(parts.xy, offsets(np.bincount(rows, parts.sizes, len(table)).astype(np.int64)))
    measured = np.full(len(table), np.nan)
    if ruler is not None:
        measured[lines.sizes > 0] = np.bincount(rows, np.nan_to_num(ruler.lengths(parts)), len(table))[lines.sizes > 0]
    xy, backwards = _place_nodes(lines, tail, head, len(ids))
    table.inform(backwards, "a line that is drawn from its to_node", "The node ids decide their direction.")
    lines = lines.take(np.arange(len(table)), backwards)
    return Stretches(np.arange(len(table)), tail, head, lines, measured, Nodes(ids.values(), xy, ids))


def _place_nodes(lines: Lines, tail: IntArray, head: IntArray, node_count: int) -> tuple[FloatArray, BoolArray]:
    """Where most of each node's lines end, and the lines that were drawn the other way round."""
    xy, backwards = np.full((node_count, 2), np.nan), np.zeros(len(tail), bool)
    drawn = np.flatnonzero(lines.sizes)
    if not len(drawn):
        return xy, backwards
    tail, head = tail[drawn], head[drawn]
    start, end = lines.xy[lines.first[drawn]], lines.xy[lines.first[drawn + 1] - 1]

    def settle(points: list[FloatArray], nodes: list[IntArray], weights: list[float]) -> FloatArray:
        """Place the nodes, and return each one's votes."""
        point, node = np.concatenate(points), np.concatenate(nodes)
        ballot = pd.factorize(pd.factorize(point[:, 0] + 1j * point[:, 1])[0] * node_count + node)[0]
        votes = np.bincount(ballot, np.repeat(weights, len(drawn)))[ballot]
        order = np.lexsort((-votes, node))
        winners = order[run_starts(node[order])]
        xy[node[winners]] = point[winners]
        return np.bincount(node[winners], votes[winners], node_count)

    def off(a: FloatArray, b: FloatArray) -> FloatArray:
        """A dead end has only its own line's word for where it is, so the other end counts for more."""
        return trust[tail] * np.hypot(*(xy[tail] - a).T) + trust[head] * np.hypot(*(xy[head] - b).T)

    trust = settle([start, end, end, start], [tail, head, tail, head], [1.0, 1.0, 0.9, 0.9])
    backwards[drawn] = flipped = off(end, start) < off(start, end)
    settle([start, end], [np.where(flipped, head, tail), np.where(flipped, tail, head)], [1.0, 1.0])
    return xy, backwards
