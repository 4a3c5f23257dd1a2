"""Noding: giving lines a shared vertex where they cross, for data that has none at its junctions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common.arrays import BoolArray, FloatArray, IntArray
from ..common.geometry.ruler import Ruler
from ..common.geometry.segment_index import SegmentIndex
from ..common.geometry.shapes import Lines
from ..common.tables.table import Table
from ..common.wording import count

_AT_GRADE = ["", "0", "no", "n", "false", "f"]  # values of "bridge" and "tunnel"
_END_SHARE = 1e-9  # of a segment: a crossing this near an end is at that vertex


def with_crossings(table: Table, lines: Lines, row: IntArray, ruler: Ruler) -> Lines:
    """The lines with a vertex at each crossing, unless their bridge, tunnel or layer values differ.

    ``row`` gives each line's row of the table.
    """
    # Segments a and b cross where start_a + share_a * vector_a = start_b + share_b * vector_b. Cramer's rule solves it.
    a, b = SegmentIndex(lines, ruler).neighbours(table.monitor)
    vector_a = lines.xy[a + 1] - lines.xy[a]
    vector_b = lines.xy[b + 1] - lines.xy[b]
    a_to_b = lines.xy[b] - lines.xy[a]
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel segments
        determinant = _determinants(vector_a, vector_b)
        share_a = _determinants(a_to_b, vector_b) / determinant
        share_b = _determinants(a_to_b, vector_a) / determinant
    is_on_both = (np.minimum(share_a, share_b) > -_END_SHARE) & (np.maximum(share_a, share_b) < 1 + _END_SHARE)
    is_crossing = is_on_both & (_is_interior(share_a) | _is_interior(share_b))

    vertex_level = _levels(table)[row[lines.line_of_vertex()]]
    is_junction = is_crossing & (vertex_level[a] == vertex_level[b])
    table.monitor.info(
        f"{table.name}: joined {count(int(is_junction.sum()), 'crossing')}, "
        f"and left {(is_crossing & ~is_junction).sum():,} between different levels."
    )
    xy = lines.xy[a[is_junction]] + share_a[is_junction, None] * vector_a[is_junction]
    segment = np.append(a[is_junction], b[is_junction])
    share = np.append(share_a[is_junction], share_b[is_junction])
    order = np.lexsort((share, segment))
    return lines.with_vertices(segment[order], np.tile(xy, (2, 1))[order])


def _determinants(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.linalg.det(np.stack([first, second], axis=1))


def _is_interior(share: FloatArray) -> BoolArray:
    return np.abs(share - 0.5) < 0.5 - _END_SHARE


def _levels(table: Table) -> IntArray:
    """By row, a number that is equal for roads on one level."""
    level = np.zeros(len(table), np.int64)
    for name in ("bridge", "tunnel", "layer"):
        column = table.peek(name)
        if column is None:
            continue
        words = table.words(column)
        if name == "layer":  # only numbers count, as CAD exports keep the name of a drawing layer here
            numbers = pd.to_numeric(words, errors="coerce").fillna(0)
            codes = pd.factorize(numbers)[0]
        else:
            codes = (~words.isin(_AT_GRADE)).to_numpy()
        level = level * (len(table) + 2) + codes
    return level
