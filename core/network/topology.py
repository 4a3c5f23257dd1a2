"""Joining lines into a network by their geometry.

Lines meet where they share a vertex, where their ends are within the tolerance of each other, and where a
loose end is within the tolerance of another line. Lines that merely cross, like a bridge, do not meet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..common.arrays import BoolArray, FloatArray, IntArray, concatenated_ranges, offsets, run_starts
from ..common.connectivity import connected_components
from ..common.geometry.ruler import Ruler
from ..common.geometry.segment_index import Projections, SegmentIndex
from ..common.geometry.shapes import Lines
from ..common.monitor import Monitor

SAME_PLACE_M = 0.02  # vertices this close are one; it absorbs the rounding of a change of CRS or format


class Pieces(NamedTuple):
    """Lines cut at every junction. Nodes are numbered in the order in which the lines reach them."""

    lines: Lines
    source: IntArray  # by piece: the line it was cut from
    tail: IntArray  # by piece
    head: IntArray  # by piece
    node_xy: FloatArray
    snapped: int  # how many gaps the tolerance closed


def join_lines(lines: Lines, ruler: Ruler, tolerance: float, monitor: Monitor) -> Pieces:
    """Lines that have no length yield no piece."""
    points = ruler.geocentric(lines.xy)
    place = _places(points, min(tolerance, SAME_PLACE_M))
    monitor.check()
    owner = lines.line_of_vertex()
    kept = run_starts(place) | run_starts(owner)
    lines = lines.keep_vertices(kept)
    kept &= (lines.sizes > 0)[owner]
    points, place = points[kept], place[kept]
    ends = np.flatnonzero(_is_end(lines))
    joins = _near_ends(lines, ends, points, place, tolerance)
    snapped = len(joins)
    place = connected_components(joins[:, 0], joins[:, 1], place.max(initial=0) + 1)[place]
    monitor.check()

    loose = ends[np.bincount(place, minlength=1)[place[ends]] == 1]
    if len(loose):
        hits = _touches(lines, loose, points, place, ruler, tolerance)
        snapped += int((hits.distance > SAME_PLACE_M).sum())
        lines, place = _attach(lines, place, points, loose[hits.point], hits, tolerance)
    monitor.check()
    return _cut(lines, place, snapped)


def _places(points: FloatArray, radius: float) -> IntArray:
    """By vertex, a number shared by the vertices at one place."""
    # Exact repeats go first, as a junction of many lines would otherwise give a pair for every two of them.
    codes = pd.factorize(points[:, 0] + 1j * points[:, 1])[0] * 2 + (points[:, 2] < 0)
    _, firsts, exact = np.unique(codes, return_index=True, return_inverse=True)
    pairs = cKDTree(points[firsts], balanced_tree=False).query_pairs(radius, output_type="ndarray")
    return connected_components(pairs[:, 0], pairs[:, 1], len(firsts))[exact]


def _is_end(lines: Lines) -> BoolArray:
    starts = run_starts(lines.line_of_vertex())
    return starts | np.roll(starts, -1)


def _along(lines: Lines, points: FloatArray) -> FloatArray:
    """By vertex, a running distance in metres, whose differences hold within a line."""
    return np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))


def _near_ends(lines: Lines, ends: IntArray, points: FloatArray, place: IntArray, tolerance: float) -> IntArray:
    """Pairs of places where lines end within the tolerance, unless a short line already runs between them."""
    places, firsts = np.unique(place[ends], return_index=True)
    tree = cKDTree(points[ends[firsts]], balanced_tree=False)
    pairs = np.sort(places[tree.query_pairs(tolerance, output_type="ndarray")], axis=1)
    along = _along(lines, points)
    short = along[ends[1::2]] - along[ends[::2]] <= 2 * tolerance
    linked = np.sort(place[ends].reshape(-1, 2)[short], axis=1)
    code = (place.max(initial=0) + 1, 1)
    return pairs[~np.isin(pairs @ code, linked @ code)]


def _touches(
    lines: Lines, loose: IntArray, points: FloatArray, place: IntArray, ruler: Ruler, tolerance: float
) -> Projections:
    """The nearest place on another line, or far along its own, for each loose end that has one."""
    hits = SegmentIndex(lines, ruler).within(points[loose], max(tolerance, 1e-6))
    along, owner, end = _along(lines, points), lines.line_of_vertex(), loose[hits.point]
    at = along[hits.segment] + hits.share * (along[hits.segment + 1] - along[hits.segment])
    own = (owner[hits.segment] == owner[end]) & (np.abs(at - along[end]) <= 4 * tolerance + 1e-5)
    # A stub that overshoots the junction it hangs from is joined already.
    inward = np.where(run_starts(owner)[end], end + 1, end - 1)
    joined = (np.bincount(place)[place[inward]] > 1) & (np.abs(along[inward] - along[end]) <= 2 * tolerance)
    return hits.where(~own & ~joined).nearest()


def _attach(
    lines: Lines, place: IntArray, points: FloatArray, loose: IntArray, hits: Projections, tolerance: float
) -> tuple[Lines, IntArray]:
    """Give each loose end the place of a vertex where it touches, adding the vertex if none is near."""
    vertex = hits.segment + (hits.share > 0.5)
    is_near = np.linalg.norm(points[vertex] - points[loose], axis=1) <= tolerance
    place = connected_components(place[loose[is_near]], place[vertex[is_near]], place.max() + 1)[place]
    order = np.lexsort((hits.share, hits.segment))
    order = order[~is_near[order]]
    segment = hits.segment[order]
    xy = lines.points(segment, hits.share[order])
    return lines.with_vertices(segment, xy), np.insert(place, segment + 1, place[loose[order]])


def _cut(lines: Lines, place: IntArray, snapped: int) -> Pieces:
    owner = lines.line_of_vertex()
    nodes = np.flatnonzero(_is_end(lines) | (np.bincount(place, minlength=1)[place] > 1))
    number = pd.factorize(place[nodes])[0]
    at = np.flatnonzero(owner[nodes[:-1]] == owner[nodes[1:]])
    sizes = nodes[at + 1] - nodes[at] + 1
    node_xy = lines.xy[nodes[np.unique(number, return_index=True)[1]]]
    pieces = Lines(lines.xy[concatenated_ranges(nodes[at], sizes)], offsets(sizes))
    return Pieces(pieces, owner[nodes[at]], number[at], number[at + 1], node_xy, snapped)
