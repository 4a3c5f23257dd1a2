"""Giving lines a shared vertex where they cross, for data that has none at its junctions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..common.arrays import IntArray
from ..common.geometry.ruler import Ruler
from ..common.geometry.segment_index import SegmentIndex
from ..common.geometry.shapes import Lines
from ..common.tables.table import Table
from ..common.wording import count

_ON_THE_GROUND = ["", "0", "no", "n", "false", "f"]


def with_crossings(table: Table, lines: Lines, row: IntArray, ruler: Ruler) -> Lines:
    """``row`` is by line. Lines whose bridge, tunnel or layer values differ stay apart."""
    a, b = SegmentIndex(lines, ruler).neighbours(table.monitor)
    u, v, w = lines.xy[a + 1] - lines.xy[a], lines.xy[b + 1] - lines.xy[b], lines.xy[b] - lines.xy[a]
    with np.errstate(divide="ignore", invalid="ignore"):
        s, t = (np.linalg.det(np.stack([w, side], 1)) / np.linalg.det(np.stack([u, v], 1)) for side in (v, u))
    edge = 1e-9  # of a segment: a crossing this near an end is at that vertex
    within = (np.minimum(s, t) > -edge) & (np.maximum(s, t) < 1 + edge)
    crosses = within & ((np.abs(s - 0.5) < 0.5 - edge) | (np.abs(t - 0.5) < 0.5 - edge))
    level = _levels(table)[row[lines.line_of_vertex()]]
    meets = crosses & (level[a] == level[b])
    table.monitor.info(
        f"{table.name}: joined {count(int(meets.sum()), 'crossing')}, "
        f"and left {(crosses & ~meets).sum():,} between different levels."
    )
    xy = lines.xy[a[meets]] + s[meets, None] * u[meets]
    segment, share = np.append(a[meets], b[meets]), np.append(s[meets], t[meets])
    order = np.lexsort((share, segment))
    return lines.with_vertices(segment[order], np.tile(xy, (2, 1))[order])


def _levels(table: Table) -> IntArray:
    """By row, a number that is equal for roads on one level."""
    level = np.zeros(len(table), np.int64)
    for name in ("bridge", "tunnel", "layer"):
        if (column := table.peek(name)) is not None:
            words = table.words(column)
            if name == "layer":  # CAD exports keep the name of a drawing layer here
                codes = pd.factorize(pd.to_numeric(words, errors="coerce").fillna(0))[0]
            else:
                codes = (~words.isin(_ON_THE_GROUND)).to_numpy()
            level = level * (len(table) + 2) + codes
    return level
