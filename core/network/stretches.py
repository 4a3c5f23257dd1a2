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

_REVERSED_VOTE = 0.9  # a line's vote for having been drawn from its to_node; just under 1, so that a tie keeps it as is


class RoadGeometry(NamedTuple):
    """The roads' lines, with each part of a multi-line on its own."""

    lines: Lines
    row: IntArray  # by line: of the road table
    crs: Any
    ruler: Ruler | None
    no_ruler_reason: str


class Stretches(NamedTuple):
    """The stretches of road between nodes, before they get directions. All but ``nodes`` is by stretch."""

    row: IntArray  # of the road table
    tail: IntArray
    head: IntArray
    lines: Lines  # from tail to head
    measured_m: FloatArray  # NaN where there is no geometry to measure
    nodes: Nodes


def read_stretches(table: Table, settings: NetworkSettings) -> tuple[Stretches, RoadGeometry]:
    """With node ids, each road is one stretch. Without them, roads are cut wherever their lines meet."""
    may_use_ids = settings.join == "auto" and not settings.node_crossings
    columns = node_columns(table) if may_use_ids else None
    geometry = _read_geometry(table, merge=columns is not None)
    if columns is None:
        return _join_by_geometry(table, geometry, settings), geometry
    return _join_by_ids(table, columns, geometry), geometry


def node_columns(table: Table) -> tuple[str, str] | None:
    """The columns of the from-node and the to-node, if the table has such a pair with any values."""
    if "from_node" in table.fields or "to_node" in table.fields:
        return table.require("from_node"), table.require("to_node")
    for from_name, to_name in zip(roles.FROM_NODE.names, roles.TO_NODE.names):
        from_column = table.peek(from_name)
        to_column = table.peek(to_name)
        if from_column is not None and to_column is not None and table.frame[from_column].notna().any():
            return from_column, to_column
    return None


def _read_geometry(table: Table, *, merge: bool) -> RoadGeometry:
    shapes = geometry_of(table.frame)
    if shapes is None:
        reason = f"{table.name}: the layer has no geometry."
        return RoadGeometry(lines=Lines.none(), row=np.zeros(0, np.int64), crs=None, ruler=None, no_ruler_reason=reason)
    is_line_or_empty = np.isin(geometry_types(shapes), ["LineString", ""])
    table.reject(~is_line_or_empty, "a geometry that is no line", "Choose a line layer.")
    lines, row = line_parts(shapes, table.monitor, merge=merge)
    is_bad_vertex = ~np.isfinite(lines.xy).all(axis=1)
    has_bad_vertex = np.bincount(row[lines.line_of_vertex()], is_bad_vertex, len(table)) > 0
    table.reject(has_bad_vertex, "a vertex without finite coordinates", "Repair the geometry.")
    try:
        ruler = Ruler(shapes.crs, lines.xy, table.name)
    except InputError as error:  # it matters only if something has to be measured
        return RoadGeometry(lines=lines, row=row, crs=shapes.crs, ruler=None, no_ruler_reason=str(error))
    return RoadGeometry(lines=lines, row=row, crs=shapes.crs, ruler=ruler, no_ruler_reason="")


def _join_by_geometry(table: Table, geometry: RoadGeometry, settings: NetworkSettings) -> Stretches:
    ruler = geometry.ruler
    if ruler is None:
        raise InputError(
            f'{geometry.no_ruler_reason} Roads need lines with a CRS, or the fields "from_node" and "to_node".'
        )
    lines = geometry.lines
    if settings.node_crossings:
        lines = with_crossings(table, lines, geometry.row, ruler)
    pieces = join_lines(lines, ruler, settings.tolerance, table.monitor)
    row = geometry.row[pieces.source_line]
    if not len(row):
        table.fail("no line has any length. Check the geometry and the CRS.")
    table.warn(np.bincount(row, minlength=len(table)) == 0, "no geometry, or no length", "They are left out.")
    node_count = len(pieces.node_xy)
    table.monitor.info(
        f"{table.name}: joined by geometry into {count(len(row), 'stretch', 'stretches')} between "
        f"{count(node_count, 'node')}, closing {count(pieces.closed_gaps, 'gap')} of up to {settings.tolerance:g} m."
    )
    return Stretches(
        row=row,
        tail=pieces.tail,
        head=pieces.head,
        lines=pieces.lines,
        measured_m=ruler.lengths(pieces.lines),
        nodes=Nodes(ids=np.arange(1, node_count + 1), xy=pieces.node_xy, lookup=None),
    )


def _join_by_ids(table: Table, columns: tuple[str, str], geometry: RoadGeometry) -> Stretches:
    from_column = table.use(columns[0], "from_node")
    to_column = table.use(columns[1], "to_node")
    node_ids = Ids(table.frame[from_column])
    tail = node_ids.numbers
    head = node_ids.add(table.frame[to_column])
    table.reject(
        (tail == BLANK) | (head == BLANK),
        "no node id at one end",
        f'Fill the fields "{from_column}" and "{to_column}", or choose to join the roads by geometry.',
    )

    # A road's parts make one line, but the gaps between them are not measured.
    parts = geometry.lines
    vertex_count = np.bincount(geometry.row, parts.sizes, len(table)).astype(np.int64)
    lines = Lines(parts.xy, offsets(vertex_count))
    measured_m = np.full(len(table), np.nan)
    if geometry.ruler is not None:
        part_m = np.nan_to_num(geometry.ruler.lengths(parts))
        has_line = vertex_count > 0
        measured_m[has_line] = np.bincount(geometry.row, part_m, len(table))[has_line]

    node_xy, is_backwards = _locate_nodes(lines, tail, head, len(node_ids))
    table.inform(is_backwards, "a line that is drawn from its to_node", "The node ids decide their direction.")
    row = np.arange(len(table))
    return Stretches(
        row=row,
        tail=tail,
        head=head,
        lines=lines.take(row, is_backwards),
        measured_m=measured_m,
        nodes=Nodes(ids=node_ids.values(), xy=node_xy, lookup=node_ids),
    )


def _locate_nodes(lines: Lines, tail: IntArray, head: IntArray, node_count: int) -> tuple[FloatArray, BoolArray]:
    """By node, the point where most of its lines end; and by line, whether it is drawn from its head to its tail."""
    is_backwards = np.zeros(len(tail), bool)
    drawn = np.flatnonzero(lines.sizes)
    if not len(drawn):
        return np.full((node_count, 2), np.nan), is_backwards
    tail = tail[drawn]
    head = head[drawn]
    start = lines.xy[lines.first[drawn]]
    end = lines.xy[lines.first[drawn + 1] - 1]

    # It is not yet known which way a line is drawn, so at first it votes for both.
    xy, votes = _plurality_vote(
        point=np.concatenate([start, end, end, start]),
        node=np.concatenate([tail, head, tail, head]),
        weight=np.repeat([1.0, 1.0, _REVERSED_VOTE, _REVERSED_VOTE], len(drawn)),
        node_count=node_count,
    )

    def misfit(tail_point: FloatArray, head_point: FloatArray) -> FloatArray:
        """Weighted by votes: only one line says where a dead end is, so the line's other end counts for more."""
        tail_distance = np.hypot(*(xy[tail] - tail_point).T)
        head_distance = np.hypot(*(xy[head] - head_point).T)
        return votes[tail] * tail_distance + votes[head] * head_distance

    is_flipped = misfit(end, start) < misfit(start, end)
    is_backwards[drawn] = is_flipped
    node_xy, _ = _plurality_vote(
        point=np.concatenate([start, end]),
        node=np.concatenate([np.where(is_flipped, head, tail), np.where(is_flipped, tail, head)]),
        weight=np.ones(2 * len(drawn)),
        node_count=node_count,
    )
    return node_xy, is_backwards


def _plurality_vote(
    point: FloatArray, node: IntArray, weight: FloatArray, node_count: int
) -> tuple[FloatArray, FloatArray]:
    """Each entry is a weighted vote that a node lies at a point. By node: the winning point or NaN, and its votes."""
    point_code = pd.factorize(point[:, 0] + 1j * point[:, 1])[0]
    candidate = pd.factorize(point_code * node_count + node)[0]
    votes = np.bincount(candidate, weight)[candidate]
    order = np.lexsort((-votes, node))
    winners = order[run_starts(node[order])]
    xy = np.full((node_count, 2), np.nan)
    xy[node[winners]] = point[winners]
    return xy, np.bincount(node[winners], votes[winners], node_count)
